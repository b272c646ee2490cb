"""Small random studies, with any of the features that a study can have."""

import math
from dataclasses import replace

import numpy as np

from network.model import FROM_END, TO_END, Generators, Shunts, Sources, Taps
from planner.decisions.banks import quality
from planner.evaluation.evaluate import evaluate_plan
from results.records.plan import Plan
from scenarios.study.study import Study
from tests.random_feeders import random_feeder

NAMED = [
    {"name": "F300", "kvar": 300, "cost": 1000},
    {"name": "F600", "kvar": 600, "cost": 1700},
    {"name": "S300", "steps_kvar": [300], "cost": 1300},
    {"name": "S900", "steps_kvar": [300, 600], "cost": 2600},
]


class Draft:
    """A study's document, with a method for each feature."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.seed, self.network = seed, random_feeder(seed, 7)
        self.buses = (self.network.loads.node[::-1] + 1).tolist()  # the farthest first, roughly
        self.limits, self.economics, self.more = {"vm_min_pu": 0.9, "vm_max_pu": 1.1}, {"operation_factor": 4}, {}
        self.levels = [
            {"load_factor": rng.uniform(*span), "hours": rng.uniform(1000, 4000), "price_per_mwh": rng.uniform(30, 90)}
            for span in ((0.1, 0.4), (0.8, 1.1))
        ]
        self.banks = {
            "buses": [self.buses[0], self.buses[3]],
            "module_kvar": 400,
            "fixed_cost": sorted(rng.uniform(500, 4000, 2)),
            "switched_cost": sorted(rng.uniform(1000, 6000, 2)),
        }

    def study(self):
        sections = {"limits": self.limits, "economics": self.economics, "levels": self.levels, **self.more}
        return Study(network=self.network, capacitors=self.banks, **sections)

    def _change(self, table, **columns):
        self.network = replace(self.network, **{table: replace(getattr(self.network, table), **columns)})

    def _one_site(self):
        if self.banks:
            self.banks["buses"] = self.buses[:1]

    def _bare(self):
        """The states of the feeder as it is, against which a limit is set so that it binds."""
        return evaluate_plan(self.study(), Plan()).levels

    def constant_impedance(self):
        self.banks["model"] = "constant-impedance"

    def constant_power(self):
        self.banks["model"] = "constant-power"

    def stepped(self):
        self._one_site()
        self.levels.append({"load_factor": 0.6, "hours": 700, "price_per_mwh": 400})
        self.banks |= {"module_kvar": 300, "fixed_cost": [900, 500, 2500], "switched_cost": [700, 2500, 1500]}

    def on_off(self):
        self.stepped()
        self.banks["switching"] = "on-off"

    def fixed_only(self):
        self.banks.pop("switched_cost", None)

    def named(self):
        self.banks = {"buses": self.buses[:1], "catalogue": NAMED, "max_kvar_per_bus": 1200, "max_banks_per_bus": 2}

    def substation_site(self):
        self.banks["buses"] = [self.buses[0], int(self.network.sources.node[0]) + 1]

    def max_sites(self):
        self.banks["max_sites"] = 1

    def budget(self):
        self.economics["budget"] = self.rng.uniform(1500, 5000)

    def losses(self):
        self.economics["objective"] = "losses"

    def demand_charge(self):
        self.economics |= {"demand_charge_per_kw": 150, "maintenance_share": 0.2}

    def growth(self):
        self.levels = self.levels[1:]
        self.economics |= {"years": 2, "interest_rate": 0.1, "load_growth": 0.2}

    def low_voltage(self):
        self.limits["vm_min_pu"] = min(state.vm_min_pu for state in self._bare()) + 0.004
        self.economics["operation_factor"] = 0.01

    def _per_kvar(self):
        return quality.step_percent_per_kvar(self.network, [self.buses[0]])[0]

    def voltage_step(self):
        self.limits["max_voltage_step_percent"] = 450 * self._per_kvar()

    def resonance(self):
        orders = [math.sqrt(100 / kvar / self._per_kvar()) for kvar in (400, 800)][self.seed % 2 :]
        self.limits |= {"resonance_margin": 0.2, "harmonics": orders}

    def ratings(self):
        rating = np.full(len(self.network.branches), np.inf)
        rating[0] = 1
        self._change("branches", max_i_from=rating, max_i_to=rating)
        # The limit is just what one module behind the rated branch achieves.
        self.banks |= {"buses": self.buses[-1:], "module_kvar": 100}
        states = evaluate_plan(self.study(), Plan(capacitors=[{"bus": self.buses[-1], "kvar": 100}])).levels
        self.limits["max_loading_percent"] = max(state.max_loading_percent for state in states)
        self.economics["operation_factor"] = 0.01

    def transformer(self):
        ratio, y = np.ones(len(self.network.branches), complex), self.rng.uniform(0, 0.03, len(self.network.branches))
        ratio[0] = self.rng.uniform(0.96, 1.02) * np.exp(0.5j)
        self._change("branches", ratio=ratio, y_from=y * (0.1 + 1j), y_to=y * (0.2 + 2j))

    def impedance_loads(self):
        s = self.network.loads.s_power
        self._change("loads", s_power=0.7 * s, s_impedance=0.3 * s)

    def installed_banks(self):
        self.banks = None
        self.network = replace(self.network, shunts=Shunts(["shunt 0"], [self.buses[1] - 1], [0.002 + 0.4j], [1], [2]))
        self.more["installed_banks"] = [{"shunt": "shunt 0"}, {"bus": self.buses[0], "step_kvar": 400, "steps": 1}]

    def taps(self):
        self.impedance_loads()  # so that the position matters to the cost
        self._one_site()
        end = (FROM_END, TO_END)[self.seed % 2]
        self.network = replace(self.network, taps=Taps(["trafo 0"], [0], [end], [0.02], [1], [0], [0], [1]))
        self.more["tap_changers"] = [{"transformer": "trafo 0"}]

    def regulator(self):
        self._one_site()
        self.fixed_only()
        branches = self.network.branches
        ends = [int(branches.from_node[1]) + 1, int(branches.to_node[1]) + 1][:: 1 if self.seed % 2 else -1]
        self.more["regulators"] = [{"from_bus": ends[0], "to_bus": ends[1], "steps": 1, "step_percent": 2}]

    def _machine(self, **keys):
        return {"p_max_kw": 600, "s_max_kva": 650, "pf_inject": 0.8, "pf_absorb": 0.9, **keys}

    def generator(self):
        self.banks = None
        price = {("price_per_mvah", "price_per_mwh")[self.seed % 2]: self.rng.uniform(30, 70)}
        self.more["generators"] = [self._machine(bus=self.buses[0], p_min_kw=100, **price)]

    def solar(self):
        self.banks = None
        for level, share in zip(self.levels, (0, 0.7, 1), strict=False):
            level["solar_factor"] = share
        unit = self._machine(bus=self.buses[0], kind="solar", pf_inject=0, curtailable=bool(self.seed % 2))
        self.more["generators"] = [unit]

    def new_generators(self):
        self.banks, self.levels = None, self.levels[-1:]
        units = [
            self._machine(name=name, cost=self.rng.uniform(1e4, 2e5), p_min_kw=least, price_per_mwh=price)
            for name, least, price in (("small", 0, 30), ("large", 300, 20))
        ]
        self.more["new_generators"] = {"buses": self.buses[:2], "catalogue": units}

    # The relaxation can be loose with each of these.

    def no_reverse_flow(self):
        self.limits["reverse_flow"] = False

    def high_voltage(self):
        self.limits["vm_max_pu"] = 1.0005

    def negative_price(self):
        self.levels[0]["price_per_mwh"] = -20

    def free_level(self):
        self.levels[0]["hours"] = 0

    def current_loads(self):
        s = self.network.loads.s_power
        self._change("loads", s_power=0.5 * s, s_current=0.5 * s)

    def loops(self):
        self.network = random_feeder(self.seed, 7, loops=2)

    def two_substations(self):
        nodes = [self.network.sources.node[0], self.buses[1] - 1]
        self.network = replace(self.network, sources=Sources(["one", "other"], nodes, [1, 0.99]))

    def held_voltage(self):
        limits = {"q_min_mvar": [-0.2], "q_max_mvar": [(0.3, np.inf)[self.seed % 2]]}
        machine = Generators(["gen 0"], [self.buses[1] - 1], [0.98], p_mw=[0.3], **limits)
        self.network = replace(self.network, generators=machine)

    def series_capacitor(self):
        z = np.array(self.network.branches.z)
        z[1] = z[1].conjugate()
        self._change("branches", z=z)


def random_study(seed, *features):
    draft = Draft(seed)
    for feature in features:
        getattr(draft, feature)()
    return draft.study()

"""Small random studies, each with every plan that it allows."""

from itertools import product

import numpy as np

import planner
from tests.random_feeders import random_feeder


class Small:
    def __init__(self, seed, buses=10, loops=0):
        self.rng = np.random.default_rng(seed)
        self.network = random_feeder(seed, buses, loops=loops)
        self.buses = [bus for bus in self.rng.permutation(buses) + 1 if bus - 1 != self.network.sources.node[0]]
        self.buses = list(map(int, self.buses))

    def study(self, **sections):
        rng = self.rng
        levels = [
            {"load_factor": rng.uniform(0.2, 0.5), "hours": 5000, "price_per_mwh": rng.uniform(30, 60)},
            {"load_factor": rng.uniform(0.9, 1.2), "hours": 3760, "price_per_mwh": rng.uniform(60, 120)},
        ]
        for level, solar in zip(levels, rng.uniform(0.1, 1, 2), strict=True):
            level |= {"solar_factor": solar, "wind_factor": 1.1 - solar}
        limits = {"vm_min_pu": rng.uniform(0.9, 0.94), "vm_max_pu": 1.03, "reverse_flow": bool(rng.integers(2))}
        document = {"network": {"source": self.network}, "economics": {"operation_factor": 3}, "limits": limits}
        return planner.load_study(document | {"levels": levels} | sections)

    def modules(self, sites, sizes, *, switched=True, **keys):
        fixed = np.cumsum(self.rng.uniform(500, 3000, sizes))
        costs = {"fixed_cost": fixed.tolist()} | ({"switched_cost": (1.3 * fixed).tolist()} if switched else {})
        return {"buses": self.buses[:sites], "module_kvar": 400, **costs, **keys}


def bank_plans(buses, sizes, levels=2):
    for kvar in product(product(sizes, repeat=levels), repeat=len(buses)):
        yield {"capacitors": [{"bus": bus, "kvar": on} for bus, on in zip(buses, kvar, strict=True) if any(on)]}


def banks_alone(small):
    model = ["constant-power", "constant-impedance"][small.rng.integers(2)]
    switching = ["stepped", "on-off"][small.rng.integers(2)]
    study = small.study(capacitors=small.modules(2, 3, model=model, switching=switching))
    return study, bank_plans(small.buses[:2], [0, 400, 800, 1200])


def siting_on_a_budget(small):
    banks = small.modules(9, 3, switched=False, buses="all", max_sites=2)
    economics = {"operation_factor": 3, "budget": banks["fixed_cost"][0] + banks["fixed_cost"][1]}
    pairs = [(first, second) for first in small.buses for second in small.buses if first < second]
    plans = (plan for pair in pairs for plan in bank_plans(pair, [0, 400, 800], levels=1))
    singles = ({"capacitors": [{"bus": bus, "kvar": 1200}]} for bus in small.buses)
    return small.study(capacitors=banks, economics=economics), [*plans, *singles]


def named_banks(small):
    costs = small.rng.uniform(1000, 3000, 2) * [1, 2]
    catalogue = [
        {"name": "F", "cost": costs[0], "kvar": 300},
        {"name": "S", "cost": costs[1], "steps_kvar": [300, 300]},
    ]
    banks = {"buses": small.buses[:2], "catalogue": catalogue, "max_banks_per_bus": 2, "max_kvar_per_bus": 900}
    return small.study(capacitors=banks), bank_plans(small.buses[:2], [0, 300, 600, 900])


def installed_banks(small):
    installed = [{"bus": small.buses[-1], "step_kvar": 350, "steps": 3}]
    study = small.study(capacitors=small.modules(1, 2), installed_banks=installed)
    settings = [[{"name": study.switched_shunts[0].name, "steps": steps}] for steps in product(range(4), repeat=2)]
    return study, (
        plan | {"installed_banks": on} for plan in bank_plans(small.buses[:1], [0, 400, 800]) for on in settings
    )


def regulators(small):
    branches = small.network.branches
    ends = {"from_bus": int(branches.from_node[1]) + 1, "to_bus": int(branches.to_node[1]) + 1}
    study = small.study(
        capacitors=small.modules(1, 2),
        regulators=[{**ends, "step_percent": 2, "steps": 2}],
        limits={"vm_min_pu": 0.95, "vm_max_pu": 1.02},
    )
    settings = [[{"name": study.controls[0].name, "position": at}] for at in product(range(-2, 3), repeat=2)]
    return study, (plan | {"taps": taps} for plan in bank_plans(small.buses[:1], [0, 400, 800]) for taps in settings)


def new_generators(small):
    units = [
        {"name": kind, "kind": kind, "p_max_kw": kw, "cost": kw * small.rng.uniform(500, 1100), "curtailable": False}
        for kind, kw in (("solar", 500), ("wind", 900))
    ]
    offer = {"buses": small.buses[1:4], "max_units": 2, "catalogue": units}
    study = small.study(capacitors=small.modules(1, 2), new_generators=offer)

    def output(bus, unit):
        available = [unit["p_max_kw"] * getattr(level.stated, f"{unit['kind']}_factor") for level in study.levels]
        return {"bus": bus, "unit": unit["name"], "p_kw": available}

    bought = [
        [output(bus, unit) for bus, unit in zip(offer["buses"], chosen, strict=True) if unit]
        for chosen in product([None, *units], repeat=3)
        if None in chosen
    ]
    return study, (plan | {"generators": on} for plan in bank_plans(small.buses[:1], [0, 400, 800]) for on in bought)


def growth_and_demand_charge(small):
    economics = {"years": 2, "interest_rate": 0.1, "load_growth": 0.1, "maintenance_share": 0.03}
    study = small.study(capacitors=small.modules(1, 3), economics=economics | {"demand_charge_per_kw": 80})
    return study, bank_plans(small.buses[:1], [0, 400, 800, 1200], levels=4)


KINDS = [
    banks_alone,
    siting_on_a_budget,
    named_banks,
    installed_banks,
    regulators,
    new_generators,
    growth_and_demand_charge,
]


def dispatch_study(small):
    """Generators of every kind, under limits that bind. Its plans are too many to list."""
    rng = small.rng

    def generator(bus):
        kw, factors = rng.uniform(300, 1500), [0, 0.8, 0.9, 1]
        unit = {"bus": bus, "p_max_kw": kw, "s_max_kva": kw * rng.choice([1, 1.15])}
        unit |= {"pf_inject": float(rng.choice(factors)), "pf_absorb": float(rng.choice(factors))}
        price = {["price_per_mvah", "price_per_mwh"][rng.integers(2)]: rng.uniform(30, 130)}
        return unit | [price, price | {"p_min_kw": kw / 10}, {"kind": "solar"}][rng.integers(3)]

    limits = {"vm_min_pu": rng.uniform(0.95, 0.98), "vm_max_pu": rng.uniform(1.005, 1.03)}
    return small.study(
        capacitors=small.modules(3, 3, model="constant-power"),
        generators=[generator(bus) for bus in small.buses[2 : rng.integers(3, 7)]],
        limits=limits | {"reverse_flow": bool(rng.integers(2))},
    )

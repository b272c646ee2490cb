"""What all parts of a study's model share: its units, its limits and the loads of each level."""

import numpy as np

from network.arrays import Complexes
from network.errors import SolveError
from network.powerflow.backward_forward import backward_forward_flow
from planner.evaluation.equipment import ROUNDING_KVA
from planner.evaluation.level import TOLERANCE
from planner.methods.exact.cones import TOLERANCE as CONE_TOLERANCE
from results.installed import network_at
from results.records.plan import Plan
from scenarios.study.study import Study

_HEAD_FLOW = 10  # the heaviest load, in the model's unit of power
_ENERGY_COST = 1000  # of one such unit at all levels, in the model's unit of money
_INNER_VOLTAGE = 2  # times `vm_max_pu`: the most at a node without a bus, such as a transformer's star point


class Frame:
    """A `lenient` frame widens every limit by what the judge forgives; a bound needs that, and a plan must not use it.

    Powers are in units of `mva`, and money is in units of `money`. `near` is a whole plan like the best one.
    """

    def __init__(self, study: Study, *, lenient: bool, near: Plan) -> None:
        self._near = near
        self.study, self.network, self.limits = study, study.network, study.spec.limits
        network, economics, levels = study.network, study.spec.economics, study.levels
        self._on_loads, self.on_generators = study.scales(levels)
        loads, machines = network.loads, sum(unit.rating_kva for unit in study.spec.generators)
        heaviest = (self._on_loads @ abs(loads.s_power + loads.s_current + loads.s_impedance)).max()
        self.mva = float(max(heaviest, machines / 1e3) or 1) / _HEAD_FLOW
        self.kva = 1e3 * self.mva
        self.present_hours = [level.hours * level.present_worth for level in levels]
        per_mw = sum(abs(level.price_per_mwh) * hours for level, hours in zip(levels, self.present_hours, strict=True))
        per_mw += 1e3 * economics.demand_charge_per_kw * sum(economics.present_worth)
        self.money = max(per_mw * self.mva / _ENERGY_COST, 1e-3) if per_mw else 1.0

        self.lenient, forgiven = lenient, TOLERANCE * lenient
        self.dispatch_slack_kva = ROUNDING_KVA * lenient
        self.least_supply = -np.inf if self.limits.reverse_flow else -forgiven / self.mva
        self._loading = self.limits.max_loading_percent / 100 + forgiven
        has_bus = np.isin(np.arange(network.node_count), network.buses.node)
        self.w_min = np.where(has_bus, max(self.limits.vm_min_pu - forgiven, 0), 0) ** 2
        self.w_max = (np.where(has_bus, 1, _INNER_VOLTAGE) * self.limits.vm_max_pu + forgiven) ** 2

    def most_current_squared(self, rating: float) -> float:
        most = (self._loading * rating / self.mva) ** 2
        return most if self.lenient else most - 2 * CONE_TOLERANCE * max(most / 100, 1)

    def typical_flows(self, level: int) -> list[complex]:
        """Each branch's power over its squared voltage, under the plan `near`: where its first planes should touch."""
        try:
            flow = backward_forward_flow(network_at(self.study, self._near, level))
        except SolveError:
            return [0j] * len(self.network.branches)
        return ((flow.i_from / flow.v[self.network.branches.from_node]).conj() / self.mva).tolist()

    def drawn(self, level: int) -> Complexes:
        """What no plan changes, as `[part, node]`: constant power, and the factors of V and of V²."""
        network, loads, shunts = self.network, self.network.loads, self.network.shunts
        power, _, impedance = drawn = np.zeros((3, network.node_count), complex)
        for part, values in zip(drawn, (loads.s_power, loads.s_current, loads.s_impedance), strict=True):
            np.add.at(part, loads.node, values * self._on_loads[level])
        np.add.at(power, network.generators.node, -network.generators.p_mw * self.on_generators[level])
        steps = shunts.step.copy()
        steps[[shunt.shunt_row for shunt in self.study.switched_shunts if shunt.shunt_row is not None]] = 0
        np.add.at(impedance, shunts.node, (shunts.y_step * steps).conj())
        return np.asarray(drawn / self.mva, complex)

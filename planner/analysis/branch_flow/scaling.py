"""What all parts of a study's model share: its units, its limits and the loads of each level."""

from collections.abc import Sequence

import numpy as np

from network.arrays import Complexes
from network.errors import SolveError
from network.model import Network
from network.model.devices import Controlled
from network.powerflow.solvers import solve_flow
from planner.analysis.branch_flow.cones import TOLERANCE as CONE_TOLERANCE
from scenarios.study.limits import Limit
from scenarios.study.study import Study

_HEAD_FLOW = 10  # the heaviest load, in the model's unit of power
_ENERGY_COST = 1000  # of one such unit at all levels, in the model's unit of money
_INNER_VOLTAGE = 2  # times `vm_max_pu`: the most at a node without a bus, such as a transformer's star point


class Scaling:
    """Powers are in units of `mva`, and money is in units of `money`.

    With `lenient`, every limit is widened by the evaluation's tolerance; a bound needs that, and a plan must not use
    it. `near` is the network at each level under a plan like the best one, and `most_kva` what equipment can inject.
    """

    def __init__(
        self, study: Study, controlled: Controlled, near: Sequence[Network], most_kva: float, *, lenient: bool
    ) -> None:
        self.study, self.lenient, self._near = study, lenient, near
        self.network = network = study.network.with_shunts_off(controlled.shunt_rows)
        economics, levels, loads = study.spec.economics, study.levels, network.loads
        self._on_loads, self.on_generators = study.scales(levels)
        heaviest = (self._on_loads @ abs(loads.s_power + loads.s_current + loads.s_impedance)).max()
        self.mva = float(max(heaviest, most_kva / 1e3) or 1) / _HEAD_FLOW
        self.kva = 1e3 * self.mva
        self.present_hours = [level.hours * level.present_worth for level in levels]
        per_mw = sum(abs(level.price_per_mwh) * hours for level, hours in zip(levels, self.present_hours, strict=True))
        per_mw += 1e3 * economics.demand_charge_per_kw * sum(economics.present_worth)
        self.money = max(per_mw * self.mva / _ENERGY_COST, 1e-3) if per_mw else 1.0

        def bound(limit: Limit) -> float:
            return limit.tolerated_pu if lenient else limit.bound_pu

        limits, has_bus = study.spec.limits.operating, np.isin(np.arange(network.node_count), network.buses.node)
        self.least_supply = min((bound(limit) / self.mva for limit in limits.supply), default=-np.inf)
        self._loading = bound(limits.loading)
        self.w_min = np.where(has_bus, max(bound(limits.low_voltage), 0), 0) ** 2  # [node]: of the squared voltage
        self.w_max = (np.where(has_bus, 1, _INNER_VOLTAGE) * bound(limits.high_voltage)) ** 2

    def most_current_squared(self, rating: float) -> float:
        most = (self._loading * rating / self.mva) ** 2
        return most if self.lenient else most - 2 * CONE_TOLERANCE * max(most / 100, 1)

    def typical_flows(self, level: int) -> list[complex]:
        """Each branch's power over its squared voltage in `near`: where its first planes should touch."""
        try:
            flow = solve_flow(self._near[level])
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
        np.add.at(impedance, shunts.node, (shunts.y_step * shunts.step).conj())
        return np.asarray(drawn / self.mva, complex)

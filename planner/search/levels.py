"""A study's load levels as arrays, on a solver that is prepared for them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from network.arrays import Ints
from network.model import DEMAND
from network.model.devices import Controlled
from network.model.phases import port_at
from network.powerflow.cases import NO_INDICES, Allowance, CaseBatch
from network.powerflow.interface import PowerFlow
from scenarios.equipment.branches import end_nodes
from scenarios.study.study import Study

Allowing = Callable[[Study], Allowance | None]  # for a study, today's or as built
_NEGLIGIBLE = 5e-5  # of the cost of the losses


class LevelArrays:
    """What no decision changes. Arrays are `[level]` unless marked, and money is at present value.

    The solver's ratings are cut to the study's limit on loading, so a loading of 1 is at that limit.
    """

    def __init__(self, study: Study, controlled: Controlled, solver: type[PowerFlow], allowance: Allowing) -> None:
        self.study, self.count, self.limits = study, len(study.levels), study.spec.limits.operating
        network, economics = study.network, study.spec.economics
        self._controlled, self._solver, self._allowing = controlled, solver, allowance
        self._scales = load_scale, _ = study.scales(study.levels)
        self.power_flow = self.solver_of(study)
        self.allowance = self.power_flow.allowance
        self.node_flows = self.count * self.power_flow.monitors.node_count  # the work of scoring one plan

        loads = network.loads
        drawn_kva = 1e3 * (loads.s_power + loads.s_current + loads.s_impedance)
        # Scales for probes, penalties and random plans, so neither may be zero.
        self.peak_kva = max(float((load_scale @ (abs(drawn_kva) * (loads.role == DEMAND))).max()), 1.0)
        self.peak_kvar = max(float((load_scale @ drawn_kva.imag).max()), self.peak_kva / 10)

        self.cost_of_investing = economics.cost_of_investing  # of 1, with its maintenance
        self.present_hours = np.array([level.hours * level.present_worth for level in study.levels])
        self.cost_per_kw = self.present_hours * [level.price_per_mwh / 1e3 for level in study.levels]
        self.charge_per_kw = economics.demand_charge_per_kw * np.array(economics.present_worth)  # [year]
        # Moves that treat levels apart put each year's demand charge on its heaviest level.
        net_kw = (load_scale @ drawn_kva.real).reshape(len(self.charge_per_kw), -1)
        heaviest = np.arange(net_kw.shape[1]) == net_kw.argmax(axis=1)[:, None]
        self.assumed_charge = (heaviest * self.charge_per_kw[:, None]).ravel()
        self.marginal_cost_per_kw = self.cost_per_kw + self.assumed_charge

    @cached_property
    def negligible(self) -> float:
        """A gain is measured against the losses, which a plan can change, not against the energy, which it cannot."""
        loss_kw = 1e3 * self.power_flow.solve(CaseBatch(np.arange(self.count))).loss_mw
        loss_kw = np.nan_to_num(loss_kw, nan=self.peak_kva / 10)
        return _NEGLIGIBLE * float(abs(self.marginal_cost_per_kw) @ loss_kw)

    def solver_of(self, built: Study) -> PowerFlow:
        """For the study as a plan builds it."""
        network, limits, controlled = built.network, self.limits, self._controlled
        if limits.loading.bound_pu != 1:
            network = network.with_ratings_scaled(limits.loading.bound_pu)
        new = built.new_controls[len(self.study.new_controls) :]
        return self._solver(
            network.with_shunts_off(controlled.shunt_rows) if controlled.shunt_rows else network,
            load_scale=self._scales[0],
            generator_scale=self._scales[1],
            regulated=[*controlled.branch_ends, *(control.at for control in new)],
            vm_limits=(limits.low_voltage.bound_pu, limits.high_voltage.bound_pu),
            allowance=self._allowing(built),
        )

    def ports_of_branches(self, rows: Sequence[int]) -> Ints:
        """A port at an end of each, to say where it is. Of a branch between star points, any port."""
        if not len(rows):
            return NO_INDICES
        network = self.study.network
        bus_at = dict(zip(network.buses.node.tolist(), network.bus_ids, strict=True))
        (start, end), source = end_nodes(network), int(network.sources.node[0])
        nodes = (next(node for node in (end[row], start[row], source) if node in bus_at) for row in rows)
        return self.power_flow.ports(port_at(network, bus_at[node]) for node in nodes)

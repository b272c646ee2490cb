"""A case's operating limits. An OPF keeps them; a continuation passes them and reports each kind's first breach."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.errors import InputError
from network.model import UNSUPPLIED, Network
from network.powerflow.flow import Flow
from network.powerflow.newton.flow import flow_of
from network.powerflow.newton.limits import HOLDING
from network.powerflow.newton.state import State
from planner.analysis.stability.commitment import Commitment
from planner.analysis.stability.naming import bus_at, machines_at
from planner.analysis.stability.path import GUARD_TOLERANCE

if TYPE_CHECKING:  # Every plan gets its loading margin, and need not wait for the case files' models.
    from scenarios.cases.loadability import LoadabilityCase

Kind = Literal["voltage-limit", "rating", "p-limit"]
KINDS: tuple[Kind, ...] = ("voltage-limit", "rating", "p-limit")


@dataclass(frozen=True, eq=False)
class LoadabilityLimits:
    vm_min: Floats  # [node], pu
    vm_max: Floats
    branches: Literal["mva", "current", "none"]  # what a rating limits

    @classmethod
    def of(cls, case: "LoadabilityCase", network: Network, origin: object) -> Self:
        """The case's limits, or else the network's own. A voltage set point is always allowed."""
        buses, limits = network.buses, case.limits
        lowest, highest = np.full(network.node_count, -np.inf), np.full(network.node_count, np.inf)
        supplied = buses.node != UNSUPPLIED
        np.fmax.at(lowest, buses.node[supplied], limits.vm_min_pu or buses.vm_min_pu[supplied])
        np.fmin.at(highest, buses.node[supplied], limits.vm_max_pu or buses.vm_max_pu[supplied])
        for machines in (network.sources, network.generators):
            np.minimum.at(lowest, machines.node, machines.vm_pu)
            np.maximum.at(highest, machines.node, machines.vm_pu)
        if (crossed := np.flatnonzero(lowest > highest)).size:
            node = crossed[0]
            raise InputError(
                f"{origin}: limits: {bus_at(network, node)} would have to be above {lowest[node]:g} pu and below "
                f"{highest[node]:g} pu; give both vm_min_pu and vm_max_pu"
            )
        return cls(lowest, highest, limits.branches or case.network.rating)

    def headroom(self, kind: Kind, commitment: Commitment, types: Ints, state: State) -> Floats:
        """How far each limit of this kind is from being passed.

        For voltages it is `[2 * node]` in pu, the lower limits first; for ratings `[branch]` as a share; and for P
        limits `[regulated node]`, scaled to a voltage.

        A voltage at its set point or a fixed output may sit exactly on its limit, where it would hide the others'
        approach to theirs. It cannot move, so its headroom is infinite.
        """
        network, regulated = commitment.fusion.fused, commitment.equations.regulated
        if kind == "voltage-limit":
            vm = abs(commitment.fusion.spread(state.v))
            at_set_point = np.isin(commitment.fusion.group, regulated.node[types == HOLDING])
            return _unless_steady(np.concatenate([vm - self.vm_min, self.vm_max - vm]), np.tile(at_set_point, 2))
        if kind == "rating":
            return 1 - self._loading(flow_of(commitment.fusion, commitment.equations, state, 0))
        highest = np.zeros(network.node_count)
        for machines in (network.sources, network.generators):
            np.add.at(highest, machines.node, machines.p_max_mw)
        headroom = (highest[regulated.node] - commitment.equations.supplied_mw(state)) * regulated.per_mvar
        headroom[np.array(commitment.rows, int)[commitment.spare]] = np.inf
        return _unless_steady(headroom, commitment.equations.free[regulated.node])

    def _loading(self, flow: Flow) -> Floats:
        return flow.mva_loading if self.branches == "mva" else flow.loading * (self.branches == "current")

    def describe(self, kind: Kind, commitment: Commitment, types: Ints, state: State) -> str:
        """The tightest limit of this kind."""
        network, row = commitment.fusion.network, int(self.headroom(kind, commitment, types, state).argmin())
        if kind == "voltage-limit":
            side, node = divmod(row, network.node_count)
            limit = f"rises above {self.vm_max[node]:g}" if side else f"falls below {self.vm_min[node]:g}"
            return f"{bus_at(network, node)} {limit} pu"
        if kind == "rating":
            return f"{network.branches.label[row]} passes its rating"
        return (
            f"{machines_at(commitment.fusion.fused, commitment.equations.regulated.node[row])} passes its upper P limit"
        )


def _unless_steady(headroom: Floats, steady: Bools) -> Floats:
    return np.where(steady & (headroom > -GUARD_TOLERANCE), np.inf, headroom)

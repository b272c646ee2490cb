"""A case's operating limits. An OPF keeps them; a continuation passes them and reports each kind's first breach."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.errors import InputError
from network.model import UNSUPPLIED, Network
from network.powerflow.flow import Flow
from network.powerflow.newton.flow import flow_of
from network.powerflow.newton.limits import HOLDING
from network.powerflow.newton.state import State
from planner.analysis.stability.naming import bus_at, machines_at
from planner.analysis.stability.path import TOUCH
from planner.analysis.stability.stage import Stage
from scenarios.cases.loadability import LoadabilityCase

Kind = Literal["voltage-limit", "rating", "p-limit"]
KINDS: tuple[Kind, ...] = ("voltage-limit", "rating", "p-limit")


@dataclass(frozen=True, eq=False)
class Watch:
    vm_min: Floats  # at each node
    vm_max: Floats
    branches: Literal["mva", "current", "none"]  # what a rating limits

    @classmethod
    def of(cls, case: LoadabilityCase, network: Network, origin: object) -> Self:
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

    def room(self, kind: Kind, stage: Stage, types: Ints, state: State) -> Floats:
        """The relative room that each limit of this kind has left.

        A held voltage or a fixed output may sit exactly on its limit, where it would hide the others' approach to
        theirs. It cannot move, so its room is infinite.
        """
        network, regulated = stage.fusion.fused, stage.equations.regulated
        if kind == "voltage-limit":
            vm = abs(stage.fusion.spread(state.v))
            held = np.isin(stage.fusion.group, regulated.node[types == HOLDING])
            return _unless_steady(np.concatenate([vm - self.vm_min, self.vm_max - vm]), np.tile(held, 2))
        if kind == "rating":
            return 1 - self._loading(flow_of(stage.fusion, stage.equations, state, 0))
        highest = np.zeros(network.node_count)
        for machines in (network.sources, network.generators):
            np.add.at(highest, machines.node, machines.p_max_mw)
        room = (highest[regulated.node] - stage.equations.supplied_mw(state)) * regulated.per_mvar
        room[np.array(stage.rows, int)[stage.spare]] = np.inf
        return _unless_steady(room, stage.equations.free[regulated.node])

    def _loading(self, flow: Flow) -> Floats:
        return flow.mva_loading if self.branches == "mva" else flow.loading * (self.branches == "current")

    def describe(self, kind: Kind, stage: Stage, types: Ints, state: State) -> str:
        """The tightest limit of this kind."""
        network, row = stage.fusion.network, int(self.room(kind, stage, types, state).argmin())
        if kind == "voltage-limit":
            side, node = divmod(row, network.node_count)
            limit = f"rises above {self.vm_max[node]:g}" if side else f"falls below {self.vm_min[node]:g}"
            return f"{bus_at(network, node)} {limit} pu"
        if kind == "rating":
            return f"{network.branches.label[row]} passes its rating"
        return f"{machines_at(stage.fusion.fused, stage.equations.regulated.node[row])} passes its upper P limit"


def _unless_steady(room: Floats, steady: Bools) -> Floats:
    return np.where(steady & (room > -TOUCH), np.inf, room)

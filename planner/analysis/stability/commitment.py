"""The equations of a network with a given number of units in service at each plant."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from network.arrays import Bools, Floats
from network.errors import SolveError
from network.model import Network
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.fusion import Fusion
from network.powerflow.newton.solve import solve
from network.powerflow.newton.state import State
from planner.analysis.stability.plants import Station, committed


class Commitment:
    """The substations have the Q limits that `network` gives them."""

    def __init__(self, network: Network, stations: Sequence[Station] = (), units: Sequence[int] | None = None) -> None:
        self._network, self.stations = network, stations
        self.units = [station.plant.min_units for station in stations] if units is None else list(units)
        self.spare: Bools = np.array(self.units) < [station.plant.units for station in stations]
        self.fusion = Fusion(committed(network, stations, self.units) if stations else network)
        nodes = [int(self.fusion.group[station.node]) for station in stations]
        curves = {
            node: partial(station.q_range, count)
            for station, node, count in zip(stations, nodes, self.units, strict=True)
            if station.plant.capability and count == station.plant.units
        }
        self.equations = Equations(self.fusion.fused, source_limits=True, curves=curves)
        self.rows = [self.equations.row_of(node) for node in nodes]  # of the plants among the regulated nodes

    def headroom(self, state: State) -> Floats:
        """What is left to each plant before it needs another unit, as a voltage; 1 if it has none to start."""
        headroom, regulated = np.ones(len(self.stations)), self.equations.regulated
        if self.spare.any():
            p, vm = self.equations.supplied_mw(state), state.vm[regulated.node]
            for index in np.flatnonzero(self.spare).tolist():
                row = self.rows[index]
                left = self.stations[index].headroom(self.units[index], p[row], state.q[row], vm[row])
                headroom[index] = left * regulated.per_mvar[row]
        return headroom

    def with_more(self, plants: Bools) -> "Commitment":
        """One more unit at each of these plants."""
        return Commitment(self._network, self.stations, (self.units + plants).tolist())

    def solved_at(self, factor: float, near: State | None = None) -> tuple["Commitment", State]:
        """Alternate flows with starting units, until no plant that is beyond a limit has one to spare."""
        commitment = self
        while True:
            try:
                near, _ = solve(commitment.equations, factor=factor, near=near)
                short = commitment.headroom(near) < 0
            except SolveError:
                if not commitment.spare.any():
                    raise
                short = commitment.spare
            else:
                if not short.any():
                    return commitment, near
            commitment = commitment.with_more(short)

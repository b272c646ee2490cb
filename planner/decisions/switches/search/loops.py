"""The radial topologies that a network's switches allow: the spanning trees of the zones between them."""

from collections.abc import Iterable

import numpy as np

from network.arrays import Ints
from network.model import Network
from network.model.changes import switch_phases
from network.model.graph import islands, walk
from scenarios.equipment.switches import loops_closed_by, zones


class Loops:
    """`count` switches are open in every radial topology. Those that are not `movable` stay as they are at rest.

    On an unbalanced network, a switch can stand in only for one of the same phases. Switches of different phases that
    feed one zone side by side stay closed.
    """

    def __init__(self, network: Network) -> None:
        switches, self._nodes = network.switches, network.node_count
        self.phases: Ints = switch_phases(network)[switches.branch]
        self._width = np.array([int(mask).bit_count() for mask in self.phases], np.int64)
        self._ends, self._held = zones(network), np.zeros(len(switches), bool)
        self._order = self._outwards(network)
        is_open = switches.closed == 0
        is_open[loops_closed_by(network)] = True
        looping = np.zeros(len(switches), bool)
        looping[self.opened(is_open.astype(np.int64))] = True
        if (side_by_side := looping & ~is_open).any():
            self._ends = islands(self._nodes, *self._ends[:, side_by_side])[self._ends]
            self._held = (self._ends[0] == self._ends[1]) & ~is_open
        self._rank = (switches.closed == 0).astype(np.int64)
        self.movable = self._ends[0] != self._ends[1]
        self.count = len(self.opened(self._rank))

    def radial(self, wanted: Iterable[int], otherwise: Iterable[int] = ()) -> Ints:
        """The sorted open switches: those `wanted` if they can be, then those `otherwise`, and then today's."""
        rank = self._rank.copy()
        rank[list(otherwise)], rank[list(wanted)] = 2, 3
        return self.opened(rank)

    def opened(self, rank: Ints) -> Ints:
        """By Kruskal's method: switches close unless that makes a loop, those of more phases and lower rank first."""
        (start, end), joined, opened = self._ends.tolist(), list(range(self._nodes)), []
        for switch in np.lexsort((self._order, rank, -self._width)).tolist():
            one, other = start[switch], end[switch]
            while joined[one] != one:
                joined[one] = one = joined[joined[one]]  # halves the way for next time
            while joined[other] != other:
                joined[other] = other = joined[joined[other]]
            if one != other:
                joined[other] = one
            else:
                opened.append(switch)
        found = np.sort(np.array(opened, np.int64))
        return found[~self._held[found]]

    def beside(self, switch: int) -> Ints:
        """The movable switches that share a zone with this one."""
        one, other = self._ends[:, switch]
        return np.flatnonzero(((self._ends == one) | (self._ends == other)).any(axis=0) & self.movable)

    def _outwards(self, network: Network) -> Ints:
        """Each switch's turn in a walk from the substations, so that a loop opens far from them."""
        branches, switches = network.branches, network.switches
        start, end = branches.from_node.copy(), branches.to_node.copy()
        start[switches.branch], end[switches.branch] = switches.from_node, switches.to_node
        reached = walk(self._nodes, zip(start.tolist(), end.tolist(), strict=True), network.sources.node.tolist())
        turn = {step.edge: turn for turn, step in enumerate(reached.values())}
        return np.array([turn.get(row, len(turn) + len(reached)) for row in switches.branch.tolist()], np.int64)

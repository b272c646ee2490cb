"""Where a solver can report voltages and currents, and what the user calls those places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from network.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Monitors:
    """Nodes count from 0 to `node_count`. A *terminal* is a rated end of a branch, and a place in `ends`."""

    node_count: int
    bus_count: int
    nodes: Ints  # those of the user's supplied buses, to which voltage limits apply
    bus_rows: Ints  # the bus of each of `nodes`
    ends: Ints  # of each terminal, as `PowerFlow.ends` numbers them, and rising
    branch_count: int
    source_nodes: Ints
    adjacent: tuple[Ints, Ints]  # the pairs of nodes that a branch joins

    @cached_property
    def branch_rows(self) -> Ints:
        """The branch of each terminal."""
        return self.ends % max(self.branch_count, 1)

    @property
    def terminals(self) -> Ints:
        return np.arange(len(self.ends))

    def by_bus(self, values: Floats) -> Floats:
        """From `[case, place in nodes]` to `[case, bus]`: the least of each bus's nodes, and NaN if it has none."""
        if np.array_equal(self.bus_rows, np.arange(self.bus_count)):
            return values
        least = np.full((self.bus_count, len(values)), np.nan)
        np.fmin.at(least, self.bus_rows, values.T)
        return least.T

    def troughs(self, values: Floats) -> Floats:
        """`[case, node]` values, made infinite at sources, where no limit applies, and beside a lower neighbour."""
        values, (start, end) = values + self._unlimited, self.adjacent
        troughs, cases = values.copy(), np.arange(len(values))
        troughs[cases[:, None], np.where(values[:, start] > values[:, end], start, end)] = np.inf
        # Equal neighbours strike each other out, but the least of all must stay.
        troughs[cases, values.argmin(axis=1)] = values.min(axis=1)
        return troughs

    @cached_property
    def _unlimited(self) -> Floats:
        """`[node]`: infinite where no limit applies, and else 0."""
        added = np.full(self.node_count, np.inf)
        added[self.nodes] = 0
        added[self.source_nodes] = np.inf
        return added

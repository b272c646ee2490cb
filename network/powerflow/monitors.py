"""Where a solver can report voltages and currents, and what the user calls those places."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Monitors:
    """Nodes count from 0 to `node_count`. A *terminal* is a rated end of a branch, and a place in `branch_rows`."""

    node_count: int
    bus_count: int
    nodes: Ints  # those of the user's supplied buses, to which voltage limits apply
    bus_rows: Ints  # the bus of each of `nodes`
    branch_rows: Ints  # the branch of each terminal
    source_nodes: Ints
    adjacent: tuple[Ints, Ints]  # the pairs of nodes that a branch joins

    @property
    def terminals(self) -> Ints:
        return np.arange(len(self.branch_rows))

    def by_bus(self, values: Floats) -> Floats:
        """From `[case, place in nodes]` to `[case, bus]`: the least of each bus's nodes, and NaN if it has none."""
        if np.array_equal(self.bus_rows, np.arange(self.bus_count)):
            return values
        least = np.full((self.bus_count, len(values)), np.nan)
        np.fmin.at(least, self.bus_rows, values.T)
        return least.T

    def troughs(self, values: Floats) -> Floats:
        """`[case, node]` values, made infinite at sources, where no limit applies, and beside a lower neighbour."""
        values = np.where(np.isin(np.arange(self.node_count), self.nodes), values, np.inf)
        values[:, self.source_nodes] = np.inf
        (start, end), troughs = self.adjacent, values.copy()
        case, branch = np.indices((len(values), len(start))).reshape(2, -1)
        higher = np.where(values[case, start[branch]] > values[case, end[branch]], start[branch], end[branch])
        troughs[case, higher] = np.inf
        # Equal neighbours strike each other out, but the least of all must stay.
        troughs[np.arange(len(values)), values.argmin(axis=1)] = values.min(axis=1)
        return troughs

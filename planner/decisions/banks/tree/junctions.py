"""The sites as the leaves of a binary tree, in which two of them share the resistance down to their junction.

It is found from the shared resistances alone: exactly on a radial network, and nearly so on a weakly meshed one.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints


class Junctions(NamedTuple):
    """A *part* is a site or, numbered after them, a junction with all below it. The last part is the whole."""

    joined: Ints  # [junction, 2]: parts with lower numbers
    depth: Floats  # [part]: the resistance from the sources to its top
    nearest: Ints  # [part]: its site of least depth
    holds: Floats  # [part, site]: 1 or 0
    order: Ints  # the sites, with those of each part side by side
    first: Ints  # [part]: its first place in that order
    stop: Ints

    @classmethod
    def of(cls, shared: Floats) -> "Junctions":
        """By single linkage, from the `[site, site]` shared resistances."""
        from scipy.cluster.hierarchy import linkage

        count, most = len(shared), shared.max()
        links = linkage(most - shared[~np.tri(count, dtype=bool)], "single")
        joined, depth = links[:, :2].astype(np.int64), np.append(shared.diagonal(), most - links[:, 2])
        sizes, starts = [1] * count + links[:, 3].astype(int).tolist(), [0] * len(depth)
        for part, (one, other) in reversed(list(enumerate(joined.tolist(), count))):
            starts[one], starts[other] = starts[part], starts[part] + sizes[one]
        first, stop = np.array(starts), np.add(starts, sizes)
        holds = (first[:, None] <= first[:count]) & (first[:count] < stop[:, None])
        nearest = np.where(holds, depth[:count], np.inf).argmin(axis=1)
        return cls(joined, np.maximum(depth, 0), nearest, holds.astype(float), first[:count].argsort(), first, stop)

    def above(self, values: Floats) -> Floats:
        """For each part, the `[part, ...]` value of the junction above it; for the whole, 0."""
        found = np.zeros_like(values)
        found[self.joined] = values[len(self.order) :, None]
        return found

    def along_stretches(self, at_sites: Floats) -> Floats:
        """Share out `[site, column]` values, which grow with the depth, among the stretches above the parts."""
        share = self.depth / np.maximum(self.depth[self.nearest], 1e-300)
        at_parts = at_sites[self.nearest] * np.minimum(share, 1)[:, None]
        return at_parts - self.above(at_parts)

    def most_outside(self, values: Floats) -> Floats:
        """From `[site, column]` values that are not negative, `[part, column]`: the most at any site outside it."""
        ordered = np.zeros((len(values) + 2, values.shape[1]))
        ordered[1:-1] = values[self.order]
        before, after = np.maximum.accumulate(ordered), np.maximum.accumulate(ordered[::-1])[::-1]
        return np.maximum(before[self.first], after[self.stop + 1])

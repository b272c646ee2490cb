"""The surrogate's costs and margins as sums over the stretches of the tree.

With q kvar more at each site, and so f more through the stretch above each part, a figure changes by

    sum(slope[site] q[site]) + sum(curvature[part] f[part]²) / 2
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.banks.surrogate.model import Surrogate, Walker
from planner.decisions.banks.tree.junctions import Junctions


class Figures(NamedTuple):
    """The cost at each level, or the margin to each limit. Each depends on the kvar at one level."""

    level: Ints  # [figure]
    value: Floats  # [figure]
    slope: Floats  # [site, figure]
    curvature: Floats  # [part, figure]

    @classmethod
    def costs(cls, model: Surrogate, start: Walker, junctions: Junctions) -> "Figures":
        levels, own = len(model.weight), model.steepness.T * model.resistance.diagonal()[:, None]
        curvature = np.maximum(junctions.along_stretches(own), 0) * model.weight
        return cls(np.arange(levels), np.zeros(levels), start.slope.T, curvature)

    @classmethod
    def margins(cls, model: Surrogate, start: Walker, junctions: Junctions) -> "Figures":
        level, limit = np.nonzero(np.isfinite(start.margin))
        curvature = junctions.along_stretches(model.bend[:, level, limit])
        return cls(level, start.margin[level, limit], model.rise[:, level, limit], curvature)

    def after(self, added: Floats, junctions: Junctions) -> "Figures":
        """With `[site, level]` kvar more."""
        own = added[:, self.level]
        slope = self.slope + junctions.holds.T @ (self.curvature * (junctions.holds @ own))
        return self._replace(value=self.value + ((self.slope + slope) * own).sum(axis=0) / 2, slope=slope)

    def take(self, figures: Ints) -> "Figures":
        return Figures(self.level[figures], self.value[figures], self.slope[:, figures], self.curvature[:, figures])

"""A surrogate of what the banks at some sites do: losses are quadratic in their kvar, and margins to limits linear.

At one level, with `q[a]` kvar added at each site a:

    Δcost = sum(slope[a] q[a]) + weight / 2 * sum(scale[a] q[a] resistance[a, b] scale[b] q[b])
    Δmargin[limit] = sum(rise[a, limit] q[a])
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import part


class Surrogate(NamedTuple):
    """Sites are places in `site`."""

    site: Ints  # places in the study's candidates
    near: Ints  # [site, rank]: the other sites, nearest first
    resistance: Floats  # [site, site]: the second derivative of the losses at 1 pu, in kW per kvar²
    scale: Floats  # [site, level]: corrects that for the true voltages
    weight: Floats  # [level]: the present cost of a kW
    rise: Floats  # [site, level, limit]: of a margin, for each kvar
    most_sites: int  # that may have a bank
    budget: float  # what is left for these sites
    cost_of_investing: float


class Walker(NamedTuple):
    """The plan that the annealing is at, with the surrogate's derivatives there."""

    size: Ints  # [site, level]
    slope: Floats  # [site, level]: of the cost, for each kvar more
    margin: Floats  # [level, limit]: in kvar at the site that moves it most; negative where the limit is broken
    used: Ints  # the sites with a bank come first
    new: Ints  # [2, level]: the proposed sizes of two sites

    @classmethod
    def at(cls, size: Ints, slope: Floats, margin: Floats) -> "Walker":
        sites, levels = size.shape
        return cls(size, slope, margin, np.arange(sites), np.zeros((2, levels), np.int64))


@part
def cost_change(model: Surrogate, state: Walker, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    """On adding `to_a` and `to_b` kvar at two sites."""
    at_a, at_b, shared = to_a * model.scale[a, level], to_b * model.scale[b, level], model.resistance
    square = at_a * (at_a * shared[a, a] + 2 * at_b * shared[a, b]) + at_b * at_b * shared[b, b]
    return state.slope[a, level] * to_a + state.slope[b, level] * to_b + model.weight[level] * square / 2


@part
def violation_after(model: Surrogate, state: Walker, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    """The level's negative margins, summed, if those kvar were added."""
    total = 0.0
    for limit in range(state.margin.shape[1]):
        margin = state.margin[level, limit] + model.rise[a, level, limit] * to_a + model.rise[b, level, limit] * to_b
        total -= min(margin, 0.0)
    return total


@part
def resize(model: Surrogate, state: Walker, kvar: Floats, site: int, sizes: Ints) -> None:
    """Give a site these `[level]` sizes, and bring every slope and margin up to date."""
    for level in range(len(sizes)):
        added = kvar[sizes[level]] - kvar[state.size[site, level]]
        state.size[site, level] = sizes[level]
        if added != 0:
            push = model.weight[level] * model.scale[site, level] * added
            for other in range(len(model.site)):
                state.slope[other, level] += push * model.resistance[site, other] * model.scale[other, level]
            for limit in range(state.margin.shape[1]):
                state.margin[level, limit] += model.rise[site, level, limit] * added

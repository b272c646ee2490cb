"""A surrogate of what the banks at some sites do: losses are quadratic in their kvar, and margins to limits linear.

At one level, with `q[a]` kvar added at each site a, and each tap moved by `n[tap]` positions:

    Δcost = sum(slope[a] q[a]) + weight / 2 * sum(scale[a] q[a] resistance[a, b] scale[b] q[b]) + sum(tap_cost[n[tap]])
    Δmargin[limit] = sum(rise[a, limit] q[a]) + sum(tap_rise[tap, limit] n[tap])
"""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import inlined, part

TAP_REACH = 3  # positions to either side


class Surrogate(NamedTuple):
    """Sites are places in `site`."""

    site: Ints  # places in the study's candidates
    near: Ints  # [site, rank]: the other sites, nearest first
    resistance: Floats  # [site, site]: the second derivative of the losses at 1 pu, in kW per kvar²
    steepness: Floats  # [level, site]: the measured second derivative, over that
    scale: Floats  # [level, site]: about its root
    weight: Floats  # [level]: the present cost of a kW
    rise: Floats  # [site, level, limit]: of a margin, for each kvar; at most 1 either way
    bend: Floats  # [site, level, limit]: that margin's second derivative, which annealing leaves out
    tap_cost: Floats  # [tap, level, TAP_REACH + positions moved]; infinite beyond its range
    tap_rise: Floats  # [tap, level, limit]: for each position
    most_sites: int  # that may have a bank
    budget: float  # what is left for these sites
    cost_of_investing: float
    barrier: float  # between good plans: the price of one more bank, and the losses from a misplaced step of kvar


class Found(NamedTuple):
    """Plans that are good on a surrogate."""

    size: Ints  # [plan, site, level]
    tap: Ints  # [plan, tap, level]: positions moved


class Walker(NamedTuple):
    """The plan that the annealing is at, with the surrogate's derivatives there."""

    size: Ints  # [site, level]
    tap: Ints  # [tap, level]: positions moved
    slope: Floats  # [level, site]: of the cost, for each kvar more
    margin: Floats  # [level, limit]: in kvar at the site that moves it most; negative where the limit is broken
    least_margin: Floats  # [level]
    price: Floats  # [site]: of its banks
    used: Ints  # the sites with a bank come first
    place: Ints  # [site]: in `used`
    new: Ints  # [2, level]: the proposed sizes of two sites

    @classmethod
    def at(cls, size: Ints, taps: int, slope: Floats, margin: Floats) -> "Walker":
        sites, levels = size.shape
        used = (~size.any(axis=1)).argsort(kind="stable")
        return cls(
            size=size,
            tap=np.zeros((taps, levels), np.int64),
            slope=slope,
            margin=margin,
            least_margin=margin.min(axis=1, initial=np.inf),
            price=np.zeros(sites),
            used=used,
            place=used.argsort(),
            new=np.zeros((2, levels), np.int64),
        )


@inlined
def cost_change(model: Surrogate, state: Walker, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    """On adding `to_a` and `to_b` kvar at two sites."""
    at_a, at_b, shared = to_a * model.scale[level, a], to_b * model.scale[level, b], model.resistance
    square = at_a * (at_a * shared[a, a] + 2 * at_b * shared[a, b]) + at_b * at_b * shared[b, b]
    return state.slope[level, a] * to_a + state.slope[level, b] * to_b + model.weight[level] * square / 2


@inlined
def violation_after(model: Surrogate, state: Walker, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    """The level's negative margins, summed, if those kvar were added."""
    total = 0.0
    for limit in range(state.margin.shape[1] if state.least_margin[level] < abs(to_a) + abs(to_b) else 0):
        margin = state.margin[level, limit] + model.rise[a, level, limit] * to_a + model.rise[b, level, limit] * to_b
        total -= min(margin, 0.0)
    return total


@inlined
def add_to_margins(state: Walker, level: int, rise: Floats, at: int, amount: float) -> None:
    """`rise` is the surrogate's for sites or for taps, and `at` one of those."""
    least = math.inf
    for limit in range(state.margin.shape[1]):
        state.margin[level, limit] += rise[at, level, limit] * amount
        least = min(least, state.margin[level, limit])
    state.least_margin[level] = least


@part
def resize(model: Surrogate, state: Walker, kvar: Floats, site: int, sizes: Ints) -> None:
    """Give a site these `[level]` sizes, and bring every slope and margin up to date."""
    for level in range(len(sizes)):
        added = kvar[sizes[level]] - kvar[state.size[site, level]]
        state.size[site, level] = sizes[level]
        if added != 0:
            push = model.weight[level] * model.scale[level, site] * added
            slope, shared, scale = state.slope[level], model.resistance[site], model.scale[level]
            for other in range(len(slope)):
                slope[other] += push * shared[other] * scale[other]
            add_to_margins(state, level, model.rise, site, added)

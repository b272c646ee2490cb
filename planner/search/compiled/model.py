"""A model of what the banks at some sites do: losses are quadratic in their kvar, and the margins to limits linear."""

from typing import NamedTuple

from network.arrays import Floats, Ints
from network.powerflow.jit import part


class Model(NamedTuple):
    """Sites are places in `site`. The curvature at a level is `weight * scale[a] * resistance[a, b] * scale[b]`."""

    site: Ints  # places in the study's candidates
    near: Ints  # [site, rank]: the other sites, nearest first
    resistance: Floats
    scale: Floats  # [site, level]
    weight: Floats  # [level]
    rise: Floats  # [site, level, limit]: of a margin, for each kvar
    most_sites: int
    budget: float
    cost_of_investing: float


class State(NamedTuple):
    """A plan on the model."""

    size: Ints  # [site, level]
    slope: Floats  # [site, level]: of the cost, for each kvar more
    margin: Floats  # [level, limit]: in kvar at the site that moves it most; negative where the limit is broken
    used: Ints  # the sites with a bank come first
    new: Ints  # [2, level]: the proposed sizes of two sites


@part
def cost_change(model: Model, state: State, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    """On adding `to_a` and `to_b` kvar at two sites."""
    at_a, at_b, shared = to_a * model.scale[a, level], to_b * model.scale[b, level], model.resistance
    square = at_a * (at_a * shared[a, a] + 2 * at_b * shared[a, b]) + at_b * at_b * shared[b, b]
    return state.slope[a, level] * to_a + state.slope[b, level] * to_b + model.weight[level] * square / 2


@part
def violation_after(model: Model, state: State, level: int, a: int, b: int, to_a: float, to_b: float) -> float:
    total = 0.0
    for limit in range(state.margin.shape[1]):
        margin = state.margin[level, limit] + model.rise[a, level, limit] * to_a + model.rise[b, level, limit] * to_b
        total -= min(margin, 0.0)
    return total


@part
def resize(model: Model, state: State, kvar: Floats, site: int, sizes: Ints) -> None:
    for level in range(len(sizes)):
        added = kvar[sizes[level]] - kvar[state.size[site, level]]
        state.size[site, level] = sizes[level]
        if added != 0:
            push = model.weight[level] * model.scale[site, level] * added
            for other in range(len(model.site)):
                state.slope[other, level] += push * model.resistance[site, other] * model.scale[other, level]
            for limit in range(state.margin.shape[1]):
                state.margin[level, limit] += model.rise[site, level, limit] * added

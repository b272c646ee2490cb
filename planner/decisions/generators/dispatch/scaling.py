"""A study's generators in the units of the convex model."""

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.generators.dispatch.convex import Capabilities, Sizes
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.search.outputs import ABSORBING, SUPPLYING
from planner.search.levels import LevelArrays

KW_PER_KVA_SQUARED = 2e-3  # the second derivative of R S², for R in per unit on 1 MVA
LEAST_CURVATURE = 1e-4  # A level that costs nothing still has limits to keep, and any curvature serves to reach them.
LEAST_EFFECT = 1e-6  # pu: a limit that the largest rating would move less is left out


def capabilities(block: GeneratorGenes, levels: LevelArrays, level: Ints, rows: Ints, money: Floats) -> Capabilities:
    """Of `[case, generator]` rows. A cost of 1 is each case's `money` for each kVA of the largest rating."""
    outputs, kva = block.outputs, block.largest_kva
    return Capabilities(
        p_least=outputs.p_least[level[:, None], rows] / kva,
        p_most=outputs.p_most[level[:, None], rows] / kva,
        rating=outputs.rating[rows] / kva,
        tan_absorbing=outputs.tan_limits[rows, ABSORBING],
        tan_supplying=outputs.tan_limits[rows, SUPPLYING],
        per_kva=levels.present_hours[level, None] * outputs.per_kvah[rows] / money[:, None],
    )


def free_sizes(block: GeneratorGenes, rows: Ints, size: Floats, weight: Floats, room: Floats) -> Sizes:
    """Of `[plan, generator]` rows. Investing 1 costs each plan its `weight`, and it has `room` to buy these units."""
    offer, unit = block.offer, block.unit_of(rows)
    cost, rating = offer.size_cost[unit], block.outputs.rating[rows] / block.largest_kva
    dearest = (cost / np.maximum(rating, 1e-12)).max(axis=1)
    spare = room - (offer.fixed_cost[unit] + cost * size).sum(axis=1)
    return Sizes(
        size=size,
        is_free=offer.is_free[unit].astype(float),
        price=weight[:, None] * cost / block.largest_kva,
        outlay=cost / np.maximum(dearest, 1e-300)[:, None],
        spare=np.divide(spare, dearest, out=np.full(len(rows), np.inf), where=dearest > 0),
        multiplier=np.zeros(len(rows)),
    )


def room_for_generators(block: GeneratorGenes, levels: LevelArrays, investment: Floats, option: Ints) -> Floats:
    """`[plan]`: what the rest of each plan's `investment` leaves of the budget, given its `[plan, slot]` options."""
    budget = levels.study.spec.economics.budget
    return (np.inf if budget is None else budget) - investment + block.offer.price(option).sum(axis=1)

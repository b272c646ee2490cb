"""The schedules that a site may get: a size at each level, and never less where more vars are wanted."""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.banks.search.genes import BankGenes
from planner.search.block import Slots

_MOST_SCHEDULES, _MOST_SIZES = 130, 14


class Schedules(NamedTuple):
    """Where they would be too many, the levels form *tiers*, each with one size. The first schedule is no bank."""

    size: Ints  # [schedule, level]
    price: Floats  # [site, schedule]: infinite where it cannot be built, or breaks a limit on quality
    tiers: Floats  # [tier, level]: 1 at the levels of this tier and of all higher ones

    @classmethod
    def of(cls, block: BankGenes, sites: Ints, wanted: Floats, present: Ints, rng: np.random.Generator) -> "Schedules":
        """`wanted` orders the levels. The `present` schedules are included, however they go."""
        sizes, count = _sizes(block), 1
        while count < block.option_levels and math.comb(len(sizes) + count, count + 1) <= _MOST_SCHEDULES:
            count += 1
        first_ranks = np.append(0, np.sort(1 + rng.permutation(len(wanted) - 1)[: count - 1]))
        tiers = wanted.argsort(kind="stable").argsort() >= first_ranks[:, None]
        rising = sizes[_rising(len(sizes), count)[:, tiers.sum(axis=0) - 1]]
        size = np.array(list(dict.fromkeys(map(tuple, np.vstack([rising, present]).tolist()))))
        options = np.tile(size[:, None, : block.option_levels], (len(sites), 1, 1))
        cost, breaches = block.investment(Slots(sites.repeat(len(size))[:, None], options))
        return cls(size, np.where(breaches, np.inf, cost).reshape(len(sites), -1), tiers.astype(float))

    def rates(self, kvar: Floats, price: Floats) -> Floats:
        """`[tier]`: by these `[schedule]` prices, the least for a kvar that is on from that tier up."""
        largest = self.size.max(axis=1)
        whole = (self.size == largest[:, None] * self.tiers[:, None]).all(axis=2) & (largest > 0)
        return np.asarray(np.where(whole, price / np.maximum(kvar[largest], 1e-9), np.inf).min(axis=1))


def _sizes(block: BankGenes) -> Ints:
    """From 0 up. Of a fine catalogue, the best value in each of some ranges, which are narrower among the small."""
    sizes = np.arange(block.top_option + 1)
    if block.top_option <= _MOST_SIZES:
        return sizes
    rate, ends = block.fixed_prices / np.maximum(block.prices.kvar, 1e-9), np.linspace(0, 1, _MOST_SIZES + 1) ** 2
    ranges = np.split(sizes, np.unique(np.rint(ends * block.top_option).astype(int) + 1)[:-1])
    return np.array([own[rate[own].argmin()] for own in ranges])


@cache
def _rising(sizes: int, tiers: int) -> Ints:
    return np.array(list(combinations_with_replacement(range(sizes), tiers)))

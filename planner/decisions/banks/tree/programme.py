"""The best banks on a surrogate, by dynamic programming with a beam.

Annealing seldom finds the best number and kinds of banks, since each change of those costs a bank's price until all the
others have adapted. This weighs them all at once, but holds the taps.
"""

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.threads import plain
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate.model import Surrogate, Walker
from planner.decisions.banks.tree.figures import Figures
from planner.decisions.banks.tree.junctions import Junctions
from planner.decisions.banks.tree.kernel import join_banks
from planner.decisions.banks.tree.layout import BANKS, COST, FAMILY, FLOW, SPENT, TOTALS, Limits, Tree, Work
from planner.decisions.banks.tree.relaxation import Offer, relaxed
from planner.decisions.banks.tree.schedules import Schedules

_WIDTH, _PLANS = 112, 32  # partial plans that are kept at a junction, and whole ones
_UNKNOWNS = 96  # of the relaxation
_MOST_LIMITS, _NEAR = 20, 3  # and the steps of kvar within which one counts
_INSIDE = 0.97  # of the most that any site moves a limit
_LEAST_REACH = 1e-3  # the same
_STIFFNESS = 0.03  # barriers for each step of need, squared
# Each run draws its own estimates, so that no one has to suit every study. The ranges are of powers of ten.
_RATE = (-0.12, 0.08)  # times the least price of a kvar
_ONWARD = (-1.5, 0)  # barriers for each step of kvar that the rest of the network must take, squared
_GRAIN = (-1.5, -0.5)  # steps


def programmed(model: Surrogate, start: Walker, rng: np.random.Generator, block: BankGenes) -> Ints:
    """`[plan, site, level]` sizes: the best of each family and margin. There are none if the relaxation fails.

    A partial plan is judged by how far it strays from the relaxed plan, and by that plan's multipliers.
    """
    kvar, curvature = block.prices.kvar, model.barrier / block.step_kvar**2
    junctions, present, used = Junctions.of(model.resistance), kvar[start.size], start.size.sum(axis=1) > 0
    costs, margins = Figures.costs(model, start, junctions), Figures.margins(model, start, junctions)
    bare = costs.after(-present, junctions)
    wanted = -bare.slope.sum(axis=0) / np.where(model.weight == 0, np.inf, model.weight)
    schedules = Schedules.of(block, model.site, wanted, start.size[used], rng)
    toll = _tolls(model, start, schedules, kvar)
    price = (model.cost_of_investing + toll[SPENT]) * schedules.price.min(axis=0) + toll[BANKS]
    rates = schedules.rates(kvar, price) * 10 ** rng.uniform(*_RATE)
    tiers, rates = schedules.tiers[np.isfinite(rates)], rates[np.isfinite(rates)]
    sites = (rng.random(len(used)) - used).argsort()[: max(_UNKNOWNS // len(schedules.tiers), used.sum())]
    if (ideal := relaxed(junctions, bare, margins, present, Offer(sites, tiers, rates), curvature)) is None:
        return start.size[None][:0]

    costs, margins = (figures.after(ideal.kvar - present, junctions) for figures in (costs, margins))
    tightness = np.where(ideal.multiplier > 0, -np.inf, margins.value)
    kept = tightness.argsort(kind="stable")[: min(_MOST_LIMITS, (tightness < _NEAR * block.step_kvar).sum())]
    margins, grain = margins.take(kept), block.step_kvar * 10 ** rng.uniform(*_GRAIN)
    limits = _limits(junctions, margins, ideal.multiplier[kept], _STIFFNESS * curvature, grain)
    tree = Tree(
        joined=junctions.joined,
        curvature=plain(costs.curvature),
        onward=plain(costs.curvature + _onward(model, junctions, curvature * 10 ** rng.uniform(*_ONWARD))),
        present=(start.size[:, None] == schedules.size).all(axis=2).argmax(axis=1),
        toll=toll,
        most_banks=float(model.most_sites),
        budget=model.budget,
    )
    added = kvar[schedules.size].T - ideal.kvar[:, :, None]
    leaves = _leaves(model, costs, margins, schedules, added, counted=bool(used.sum() + 2 > model.most_sites))
    chosen = np.empty((_PLANS, len(junctions.depth)), np.int64)
    count = join_banks(tree, limits, leaves, Work.of(leaves, _WIDTH, limits.group.max(initial=-1) + 1), chosen)
    return schedules.size[chosen[:count, : len(used)]]


def _limits(junctions: Junctions, margins: Figures, multiplier: Floats, stiffness: float, grain: float) -> Limits:
    moved = abs(margins.slope)
    falls = margins.slope.max(axis=0) < moved.max(axis=0)
    reach = np.maximum(junctions.most_outside(moved), _LEAST_REACH)
    reach[-1] = 1
    return Limits(
        level=margins.level,
        group=np.unique(2 * margins.level + falls, return_inverse=True)[1],
        margin=margins.value,
        multiplier=multiplier,
        curvature=plain(margins.curvature),
        inside=junctions.holds @ (moved >= _INSIDE * moved.max(axis=0)) > 0,
        reach=reach,
        stiffness=stiffness,
        grain=grain,
    )


def _onward(model: Surrogate, junctions: Junctions, curvature: float) -> Floats:
    """`[part, level]`. Surplus kvar flow to the sources, or to the next banks, which yield with this curvature."""
    weight, to_sources = abs(model.weight), junctions.above(junctions.depth)
    to_banks = curvature / max(weight.sum(), 1e-100)
    return weight * (to_sources * to_banks / (to_sources + to_banks))[:, None]


def _tolls(model: Surrogate, start: Walker, schedules: Schedules, kvar: Floats) -> Floats:
    """Where no site or no money is left, one is worth what the best further bank would gain."""
    toll, used = np.zeros(FLOW), start.size.any(axis=1)
    if used.sum() >= model.most_sites or model.budget < np.inf:
        added, own = kvar[schedules.size[1:]].T, model.resistance.diagonal()[:, None] * model.scale.T**2
        price = schedules.price[:, 1:]
        gain = -(start.slope.T @ added + own * model.weight @ added**2 / 2 + model.cost_of_investing * price)
        if used.sum() >= model.most_sites:
            toll[BANKS] = gain.max(initial=0)
        else:
            toll[SPENT] = (gain[gain > 0] / np.maximum(price[gain > 0], 1e-9)).max(initial=0)
    return toll


def _leaves(
    model: Surrogate, costs: Figures, margins: Figures, schedules: Schedules, added: Floats, *, counted: bool
) -> Floats:
    """`[site, row, schedule]`, from the `[site, level, schedule]` kvar that each adds to the relaxed plan.

    If banks are `counted`, partial plans with more of them are no substitute for those with fewer.
    """
    (sites, levels, count), has_bank = added.shape, schedules.size.any(axis=1)

    def changes(figures: Figures) -> Floats:
        own = added[:, figures.level]
        return (figures.slope[:, :, None] + figures.curvature[:sites, :, None] / 2 * own) * own

    leaves = np.empty((sites, FLOW + levels + len(margins.level), count))
    leaves[:, COST] = changes(costs).sum(axis=1) + model.cost_of_investing * schedules.price
    leaves[:, SPENT], leaves[:, BANKS] = np.where(np.isinf(schedules.price), 0, schedules.price), has_bank
    leaves[:, FLOW : FLOW + levels], leaves[:, FLOW + levels :] = added, changes(margins)
    # Sums of these random whole numbers stay exact in floating point.
    codes = np.random.default_rng(0).integers(2**32, size=1 + levels + count)
    leaves[:, TOTALS] = codes[0] * has_bank * counted + schedules.size @ codes[1 : 1 + levels]
    leaves[:, FAMILY] = codes[1 + levels :] * has_bank
    return leaves

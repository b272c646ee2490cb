"""Fitting the annealer's surrogate to power flows around one plan."""

import math
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.banks.annealing.surrogate import Surrogate, Walker
from planner.decisions.banks.search.genes import BankGenes
from planner.search.active_set import ActiveSet
from planner.search.block import Slots
from planner.search.operators.site_sensitivity import SiteSensitivity
from planner.search.problem import Problem

_LIMITS = 12  # at each level
_FLOW_TOLERANCE = 1e-10  # pu; second differences need it
_KW_PER_KVAR_SQUARED = 2e-3  # the second derivative of R Q², for R in per unit on 1 MVA
_LEAST_CURVATURE, _MOST_CURVATURE = 0.3, 4  # times the resistance's; a measurement beyond them is not believed
_LEAST_EFFECT = 1e-7  # pu: a limit that all the load's vars would move less is left out


class _Probed(NamedTuple):
    """Power flows of the plan itself, then with more kvar at each site in turn, then with fewer."""

    paid_kw: Floats  # [probe, level]
    margins: Floats  # [probe, level, limit], in per unit


def fitted(problem: Problem, sites: SiteSensitivity, genes: Genes, pool: Ints) -> tuple[Surrogate, Walker] | None:
    """For the sites `pool`, with all else held as in `genes`. None if a flow that it needs diverges.

    Slopes are central differences. The coupling between sites comes from the resistance that they share, scaled to each
    one's measured curvature.
    """
    levels, block, count = problem.levels, problem.encoding.block(BankGenes), len(pool)
    probe_kvar = min(block.prices.kvar[1:].mean(), levels.peak_kvar / 8) / 2
    probed = _probed(problem, genes, pool, probe_kvar)
    if not np.isfinite(probed.margins).all() or not np.isfinite(probed.paid_kw).all():
        return None
    here, more, less = np.split(probed.paid_kw, [1, 1 + count])
    resistance = _KW_PER_KVAR_SQUARED * sites.resistances(pool)
    own = resistance.diagonal()
    curvature = (more + less - 2 * here) / probe_kvar**2 / np.maximum(own, 1e-300)[:, None]
    (margin,), with_more, with_less = np.split(probed.margins, [1, 1 + count])
    margin, rise = _tightest(margin, (with_more - with_less) / (2 * probe_kvar), levels.peak_kvar)
    distance = own[:, None] + own - 2 * resistance + np.diag(np.full(count, np.inf))

    plan = problem.encoding.split(genes[None])
    banks = plan.slots(block)
    inside = np.isin(banks.site, pool) & banks.used
    size = np.zeros((count, levels.count), np.int64)
    size[np.searchsorted(pool, banks.site[inside])] = banks.option[inside]
    outside = Slots(banks.site, banks.option * ~inside[..., None])
    budget = math.inf
    if (whole_budget := problem.study.spec.economics.budget) is not None:
        budget = whole_budget - problem.objective.bought(plan.with_slots(block, outside).equipment, 1).investment[0]

    plain, weight = np.ascontiguousarray, levels.marginal_cost_per_kw
    surrogate = Surrogate(
        site=pool,
        near=plain(distance.argsort(axis=1, kind="stable")[:, : max(count - 1, 1)]),
        resistance=plain(resistance),
        scale=plain(np.sqrt(np.clip(curvature, _LEAST_CURVATURE, _MOST_CURVATURE))),
        weight=weight,
        rise=plain(rise),
        most_sites=block.slots - int(outside.used.sum()),
        budget=float(budget),
        cost_of_investing=float(levels.cost_of_investing),
    )
    return surrogate, Walker.at(size, slope=plain(weight * (more - less) / (2 * probe_kvar)), margin=plain(margin))


def _probed(problem: Problem, genes: Genes, pool: Ints, probe_kvar: float) -> _Probed:
    block, levels, anchor = (
        problem.encoding.block(BankGenes),
        problem.levels.count,
        problem.encoding.at_every_level(genes),
    )
    site = np.concatenate([pool[:1], pool, pool])
    kvar = np.repeat([0, probe_kvar, -probe_kvar], [1, len(pool), len(pool)])
    cases = anchor.take(np.tile(np.arange(levels), len(site)))
    cases = cases.with_part(block, cases.of(block).with_bank(site.repeat(levels), kvar.repeat(levels)))
    active = ActiveSet(problem, anchor, ports=block.ports[anchor.of(block).site[0]])
    outcome, margins = active.solve(cases, _FLOW_TOLERANCE, probing=True)
    paid_kw = np.where(np.isfinite(outcome.cost), outcome.paid_kw, np.nan)
    return _Probed(paid_kw.reshape(len(site), levels), margins.reshape(len(site), levels, margins.shape[1]))


def _tightest(margin: Floats, rise: Floats, reach_kvar: float) -> tuple[Floats, Floats]:
    """Of `[level, limit]` margins and their `[site, level, limit]` slopes, those that the fewest kvar would break.

    They come back in kvar at the site that moves each the most.
    """
    strongest = abs(rise).max(axis=0)
    movable = strongest * reach_kvar > _LEAST_EFFECT
    unit = np.where(movable, strongest, 1)
    margin, rise = np.where(movable, margin / unit, np.inf), rise / unit * movable
    count = min(_LIMITS, int((margin < 2 * reach_kvar).sum(axis=1).max()))
    kept = margin.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(margin, kept, axis=1), np.take_along_axis(rise, kept[None], axis=2)

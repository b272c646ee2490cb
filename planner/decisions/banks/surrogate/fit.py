"""Fitting the annealer's surrogate to power flows around one plan."""

import math

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate.model import TAP_REACH, Surrogate, Walker
from planner.decisions.banks.surrogate.probes import Probed, Response, interpolated, probed, sites_to_probe
from planner.search.block import Slots
from planner.search.operators.membership import among
from planner.search.operators.site_sensitivity import SiteSensitivity
from planner.search.problem import Problem

_LIMITS = 12  # at each level
_KW_PER_KVAR_SQUARED = 2e-3  # the second derivative of R Q², for R in per unit on 1 MVA
_LEAST_CURVATURE, _MOST_CURVATURE = 0.3, 4  # times the resistance's; a measurement beyond them is not believed
_LEAST_EFFECT = 1e-7  # pu: a limit that all the load's vars would move less is left out
_SHIFTS = 6  # pairs of sites, between which a shift of kvar is probed
_LEAST_SHARE = 0.8  # of the curvature that single sites suggest for those
_STEPS_A_TAP = 4  # A tap's step weighs on a limit as at most so many of a bank's.


def fitted(
    problem: Problem, sites: SiteSensitivity, genes: Genes, pool: Ints, taps: Ints
) -> tuple[Surrogate, Walker] | None:
    """For the sites `pool` and the controls `taps`, with all else held as in `genes`. None if a flow diverges.

    The coupling between sites comes from the resistance that they share, scaled to each one's measured curvature.
    """
    levels, block, count = problem.levels, problem.encoding.block(BankGenes), len(pool)
    plan = problem.encoding.split(genes[None])
    banks = plan.slots(block)
    inside = among(banks.site, pool) & banks.used
    used, size = np.searchsorted(pool, banks.site[inside]), np.zeros((count, levels.count), np.int64)
    size[used] = banks.option[inside]
    outside = Slots(banks.site, banks.option * ~inside[..., None])
    budget = math.inf
    if (whole_budget := problem.study.spec.economics.budget) is not None:
        budget = whole_budget - problem.objective.bought(plan.with_slots(block, outside).equipment, 1).investment[0]

    resistance = _KW_PER_KVAR_SQUARED * sites.resistances(pool, genes)
    chosen = sites_to_probe(problem, resistance, used)
    own = resistance.diagonal()
    distance = own[:, None] + own - 2 * resistance + np.diag(np.full(count, np.inf))
    near = distance.argsort(axis=1, kind="stable")[:, : max(count - 1, 1)]
    centres = np.linspace(0, count - 1, _SHIFTS if count > 1 else 0).astype(np.int64)
    shifts = np.column_stack([centres, near[centres, (count - 1) // 4]])
    if (found := probed(problem, genes, pool[chosen], pool[shifts], taps)) is None:
        return None
    if len(chosen) < count:
        guess = -np.nan_to_num(sites.loss_sensitivity(genes)[pool])
        found = found._replace(sites=interpolated(found.sites, resistance, chosen, guess))
    margin, rise, bend, tap_rise = _tightest(found, levels.peak_kvar, _STEPS_A_TAP * block.step_kvar)

    plain, weight = np.ascontiguousarray, levels.marginal_cost_per_kw
    cheapest = min(block.fixed_prices[np.isfinite(block.fixed_prices) & (block.fixed_prices > 0)], default=0)
    misplaced = abs(weight).sum() * np.sort(own)[count // 2] * block.step_kvar**2 / 2
    steepness = np.clip(found.sites.curvature / np.maximum(own, 1e-300)[:, None], _LEAST_CURVATURE, _MOST_CURVATURE)
    surrogate = Surrogate(
        site=pool,
        near=plain(near),
        resistance=plain(resistance),
        steepness=plain(steepness.T),
        scale=plain(_scales(found, steepness, resistance, shifts).T),
        weight=weight,
        rise=plain(rise),
        bend=plain(bend),
        tap_cost=plain(_tap_costs(problem, plan.controls[0], taps, found.taps)),
        tap_rise=plain(tap_rise),
        most_sites=block.slots - int(outside.used.sum()),
        budget=float(budget),
        cost_of_investing=float(levels.cost_of_investing),
        barrier=float(max(levels.cost_of_investing * cheapest + misplaced, 1e-9)),
    )
    return surrogate, Walker.at(size, len(taps), slope=plain((weight * found.sites.slope).T), margin=plain(margin))


def _scales(found: Probed, steepness: Floats, resistance: Floats, shifts: Ints) -> Floats:
    """`[site, level]`. Good plans differ by shifts of kvar, which curve less than each site alone suggests."""
    own, scale = resistance.diagonal()[:, None], np.sqrt(steepness)
    a, b = shifts.T
    foreseen = scale[a] ** 2 * own[a] + scale[b] ** 2 * own[b] - 2 * scale[a] * scale[b] * resistance[a, b, None]
    share = (found.shifts.curvature.sum(axis=0) + 1e-300) / (foreseen.sum(axis=0) + 1e-300)
    return scale * np.sqrt(np.clip(share, _LEAST_SHARE, 1))


def _tap_costs(problem: Problem, controls: Ints, taps: Ints, response: Response) -> Floats:
    encoding, moved = problem.encoding, np.arange(-TAP_REACH, TAP_REACH + 1)
    kw = (response.slope[..., None] + response.curvature[..., None] * moved / 2) * moved
    down, up = ((bound - controls)[:, taps].T[..., None] for bound in (encoding.control_low, encoding.control_high))
    return np.where((down <= moved) & (moved <= up), problem.levels.marginal_cost_per_kw[:, None] * kw, np.inf)


def _tightest(found: Probed, reach_kvar: float, tap_kvar: float) -> tuple[Floats, ...]:
    """The margins that the fewest kvar would break, with the sites' rises and bends, and the taps' rises.

    They come back in kvar at the site that moves each the most, and no tap's step is more than `tap_kvar`.
    """
    strongest = np.maximum(abs(found.sites.rise).max(axis=0), abs(found.taps.rise).max(axis=0, initial=0) / tap_kvar)
    movable = strongest * reach_kvar > _LEAST_EFFECT
    unit = np.where(movable, strongest, np.inf)
    margin = np.where(movable, found.margin / unit, np.inf)
    count = min(_LIMITS, int((margin < 2 * reach_kvar).sum(axis=1).max()))
    kept = np.arange(len(margin))[:, None], margin.argsort(axis=1, kind="stable")[:, :count]
    return margin[kept], *(own[:, *kept] / unit[kept] for own in (found.sites.rise, found.sites.bend, found.taps.rise))

"""Fitting the annealer's model of the banks to power flows around one plan."""

import math

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.search.compiled.model import Model, State
from planner.search.encoding import Encoding
from planner.search.geography import Geography
from planner.search.watch import Watch

_LIMITS = 12  # at each level
_TOLERANCE = 1e-10


def fitted(encoding: Encoding, geography: Geography, genes: Genes, pool: Ints) -> tuple[Model, State] | None:
    """The model for the sites `pool`, with all else held as in `genes`. None if a flow that it needs diverges."""
    problem, plan = encoding.problem, encoding.split(genes[None])
    levels, count = problem.level_count, len(pool)
    probe = min(problem.prices.kvar[1:].mean(), problem.peak_kvar / 8) / 2
    paid_kw, margins = _probed(encoding, genes, pool, probe)
    if not np.isfinite(margins).all() or not np.isfinite(paid_kw).all():
        return None
    (here, more, less), weight = np.split(paid_kw, [1, 1 + count]), problem.cost_per_kw + problem.assumed_charge
    # The coupling between sites comes from the resistance that they share, scaled to each one's measured curvature.
    resistance = 2e-3 * geography.resistances(pool)
    own = resistance.diagonal()
    scale = np.sqrt(np.clip((more + less - 2 * here) / probe**2 / np.maximum(own, 1e-300)[:, None], 0.3, 4))
    margin, rise = _tightest(
        margins[0], (margins[1 : 1 + count] - margins[1 + count :]) / (2 * probe), problem.peak_kvar
    )

    distance = own[:, None] + own - 2 * resistance + np.diag(np.full(count, np.inf))
    near = np.ascontiguousarray(distance.argsort(axis=1, kind="stable")[:, : max(count - 1, 1)])
    inside = np.isin(plan.bank_site, pool) & plan.bank_size.any(axis=2)
    size = np.zeros((count, levels), np.int64)
    size[np.searchsorted(pool, plan.bank_site[inside])] = plan.bank_size[inside]
    outside = plan.bank_size * ~inside[..., None]
    budget = problem.study.spec.economics.budget
    budget = math.inf if budget is None else budget - problem.investment(plan.bank_site, outside, plan.unit_type)[1][0]
    most_sites = encoding.slots - int(outside.any(axis=2).sum())
    arrays = (np.ascontiguousarray(array) for array in (resistance, scale, weight, rise))
    slope = np.ascontiguousarray(weight * (more - less) / (2 * probe))
    return (
        Model._make([pool, near, *arrays, most_sites, float(budget), float(problem.cost_of_investing)]),
        State(size, slope, np.ascontiguousarray(margin), np.arange(count), np.zeros((2, levels), np.int64)),
    )


def _probed(encoding: Encoding, genes: Genes, pool: Ints, probe: float) -> tuple[Floats, Floats]:
    """`[case, level]` paid power and margins: the plan itself, then `probe` kvar more at each site, then less."""
    problem, anchor, levels = encoding.problem, encoding.whole(genes), encoding.problem.level_count
    site, kvar = np.concatenate([pool[:1], pool, pool]), np.repeat([0, probe, -probe], [1, len(pool), len(pool)])
    cases = anchor.take(np.tile(np.arange(levels), len(site)))
    cases = cases._replace(
        bank_site=np.column_stack([cases.bank_site, site.repeat(levels)]),
        bank_kvar=np.column_stack([cases.bank_kvar, kvar.repeat(levels)]),
    )
    watch = Watch(problem, anchor, also=np.unique(problem.bank_nodes[anchor.bank_site[0]]))
    outcome, margins = watch.solve(cases, _TOLERANCE)
    paid_kw = np.where(np.isfinite(outcome.cost), outcome.paid_kw, np.nan)
    return paid_kw.reshape(len(site), levels), margins.reshape(len(site), levels, margins.shape[1])


def _tightest(margin: Floats, rise: Floats, reach: float) -> tuple[Floats, Floats]:
    """The limits of each level that the fewest kvar would break, in kvar at the site that moves each the most."""
    strongest = abs(rise).max(axis=0)
    movable = strongest * reach > 1e-7
    unit = np.where(movable, strongest, 1)
    margin, rise = np.where(movable, margin / unit, np.inf), rise / unit * movable
    count = min(_LIMITS, int((margin < 2 * reach).sum(axis=1).max()))
    kept = margin.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(margin, kept, axis=1), np.take_along_axis(rise, kept[None], axis=2)

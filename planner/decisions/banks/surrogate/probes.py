"""Measuring, with power flows around one plan, what a kvar at each site and a step of each tap do."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.banks.search.genes import BankGenes
from planner.search.active_set import ActiveSet
from planner.search.problem import Problem

_FLOW_TOLERANCE = 1e-8  # pu; the losses are far more exact than the last change of a voltage
_MOST_NODE_FLOWS = 150_000  # nodes times sites: above it, some sites stand for all
_PROBED_SITES = 28


class Response(NamedTuple):
    """By central differences. Arrays are `[change, level]`, and for each kvar or position."""

    slope: Floats  # of the kW that are paid for
    curvature: Floats
    rise: Floats  # with a last axis for the limits: the slope of their margins, in per unit
    bend: Floats  # and their curvature


class Probed(NamedTuple):
    margin: Floats  # [level, limit]: the plan's own, in per unit
    sites: Response
    shifts: Response  # of kvar from one site to another
    taps: Response


def probed(problem: Problem, genes: Genes, sites: Ints, shifts: Ints, taps: Ints) -> Probed | None:
    """`shifts` are `[shift, 2]` sites, and `taps` are columns of the controls. None if a flow diverges."""
    encoding, levels = problem.encoding, problem.levels.count
    block, plan = encoding.block(BankGenes), encoding.split(genes[None])
    probe_kvar = min(block.prices.kvar[1:].mean(), problem.levels.peak_kvar / 8) / 2
    first_shift, first_tap, count = accumulate(map(len, (sites, shifts, taps)))
    site, kvar = np.full((count, 2), sites[0]), np.zeros((count, 2))
    site[:first_shift, 0], kvar[:first_tap, 0] = sites, probe_kvar
    site[first_shift:first_tap], kvar[first_shift:first_tap, 1] = shifts, -probe_kvar
    moved, own_tap = (
        np.zeros((count, *plan.controls.shape[1:]), np.int64),
        (np.arange(first_tap, count), slice(None), taps),
    )
    moved[own_tap] = 1
    up, down = (
        np.minimum(plan.controls + moved, encoding.control_high),
        np.maximum(plan.controls - moved, encoding.control_low),
    )

    # The plan itself, then each change, then each one's opposite.
    level, controls = np.arange((1 + 2 * count) * levels) % levels, np.concatenate([plan.controls, up, down])
    cases = encoding.settings(plan, 0 * level, level, controls.reshape(len(level), controls.shape[2]))
    active = ActiveSet(problem, cases.take(np.arange(levels)), ports=block.ports[cases.of(block).site[0]])
    site, kvar = np.concatenate([site[:1], site, site]), np.concatenate([0 * kvar[:1], kvar, -kvar])
    cases = cases.with_part(block, cases.of(block).with_bank(site.repeat(levels, axis=0), kvar.repeat(levels, axis=0)))
    outcome, margins = active.solve(cases, _FLOW_TOLERANCE, probing=True)
    if not np.isfinite(margins).all() or not np.isfinite(outcome.cost).all():
        return None

    values = np.column_stack([outcome.paid_kw, margins]).reshape(len(site), levels, -1)
    here, more, less = values[0], values[1 : 1 + count], values[1 + count :]
    step = np.full((count, levels), probe_kvar)
    step[first_tap:] = np.maximum((up - down)[own_tap], 1) / 2  # A tap at its end has only one side.
    first, second = (more - less) / (2 * step[..., None]), (more + less - 2 * here) / step[..., None] ** 2
    second[first_tap:] *= step[first_tap:, :, None] == 1
    every = first[..., 0], second[..., 0], first[..., 1:], second[..., 1:]
    parts = slice(first_shift), slice(first_shift, first_tap), slice(first_tap, count)
    return Probed(here[:, 1:], *(Response._make(figures[own] for figures in every) for own in parts))


def sites_to_probe(problem: Problem, shared: Floats, used: Ints) -> Ints:
    """Places in a pool that has these `[site, site]` shared resistances, and banks at the places `used`.

    On a large network they are those banks, and then each time the site that the chosen ones say least of: the pivots
    of a Cholesky factorisation.
    """
    count = len(shared)
    if count <= _PROBED_SITES or count * problem.levels.power_flow.monitors.node_count <= _MOST_NODE_FLOWS:
        return np.arange(count)
    unexplained, factor, chosen = shared.diagonal().copy(), np.zeros((_PROBED_SITES, count)), list[int]()
    waiting, negligible = used[: _PROBED_SITES // 2].tolist(), 1e-6 * unexplained.max()
    while len(chosen) < _PROBED_SITES and unexplained.max() > negligible:
        site = waiting.pop() if waiting else int(unexplained.argmax())
        if unexplained[site] > negligible:
            factor[len(chosen)] = row = (shared[site] - factor[:, site] @ factor) / np.sqrt(unexplained[site])
            unexplained -= row**2
            chosen.append(site)
    return np.array(chosen or range(count))


def interpolated(known: Response, shared: Floats, chosen: Ints, guess: Floats) -> Response:
    """From the `chosen` sites to all. `guess` is a `[site, level]` estimate of the slopes, which is corrected.

    On a tree, weights from the shared resistances interpolate linearly along the way between two chosen sites, and give
    a lateral the value at its junction.
    """
    weights = np.linalg.solve(shared[np.ix_(chosen, chosen)], shared[chosen]).T  # [site, chosen]
    own = shared.diagonal()[:, None]
    nearest = (own[chosen].T - 2 * shared[:, chosen]).argmin(axis=1)
    # What the estimate leaves out, the voltages' effect on the other loads, grows with the estimate itself.
    factor = (known.slope * guess[chosen]).sum(axis=0) / np.maximum((guess[chosen] ** 2).sum(axis=0), 1e-300)
    guess = guess * np.clip(factor, 0.8, 1.25)
    return Response(
        slope=guess + weights @ (known.slope - guess[chosen]),
        curvature=own * (known.curvature / own[chosen])[nearest],
        rise=np.tensordot(weights, known.rise, 1),
        bend=own[..., None] * (known.bend / own[chosen, None])[nearest],
    )

"""Greedy placement: the best change at one bus, again and again; then each bank is taken out and placed anew."""

import numpy as np

from planner.methods.comparison.bench import Bench, Trial
from planner.methods.comparison.entry import Entry
from planner.methods.comparison.placing import Placer, eased
from planner.search.problem import DIVERGED

# Under a budget the best first bank would take it all, so a second pass starts with only the best returns.
_SURCHARGES = (15, 7, 3, 1, 0.4, 0)
_REDISPATCHED_UNITS = 8


def run(entry: Entry) -> None:
    bench = Bench(entry)
    first = _replace_each(bench, _grown(bench, _afloat(bench)))
    if bench.nothing.violation:
        _replace_each(bench, _grown(bench, eased(bench, first, range(bench.encoding.sites))))
    if entry.study.spec.economics.budget is not None:
        trial = bench.nothing
        for surcharge in _SURCHARGES:
            trial = _grown(bench, trial, surcharge)
        _replace_each(bench, trial)


def _afloat(bench: Bench) -> Trial:
    """No banks; or, if the flows then diverge, as few of the largest as make them converge, spread over the sites."""
    encoding, trial, count = bench.encoding, bench.nothing, 1
    while trial.violation >= DIVERGED and count < encoding.slots:
        count = min(2 * count, encoding.slots)
        sites = np.linspace(encoding.sites - 1, 0, count).astype(int).tolist()
        trial = bench.tried([{}, dict.fromkeys(sites, np.full(bench.problem.level_count, encoding.top_size))])
    return bench.enter(trial)


def _grown(bench: Bench, trial: Trial, surcharge: float = 0) -> Trial:
    placer, sites = Placer(bench, surcharge), range(bench.encoding.sites)
    while True:
        options = placer.change(trial, sites), _unit_change(bench, trial, surcharge)
        best = min(options, key=lambda option: option.merit(surcharge))
        if not best.beats(trial, surcharge):
            return bench.enter(trial)
        trial = bench.enter(best)


def _replace_each(bench: Bench, trial: Trial) -> Trial:
    placer = Placer(bench)
    while (moved := placer.relocate(trial, range(bench.encoding.sites))) is not None:
        trial = _grown(bench, bench.enter(moved))
    return trial


def _unit_change(bench: Bench, trial: Trial, surcharge: float) -> Trial:
    """Add, move, exchange or remove one new generator."""
    encoding, problem, now = bench.encoding, bench.problem, bench.choices(trial)
    if not encoding.unit_slots:
        return trial
    bench.clock.remaining()
    slots = min(int(np.count_nonzero(now.unit_type)) + 1, encoding.unit_slots)
    slot, site, kind = np.indices((slots, len(problem.unit_nodes), len(problem.machines.unit_cost))).reshape(3, -1)
    choices, rows = now.copies(len(slot)), np.arange(len(slot))
    choices.unit_site[rows, slot], choices.unit_type[rows, slot] = site, kind
    batch = np.unique(encoding.join(choices), axis=0)
    violation, cost = bench.evaluate(batch)
    leaders = np.union1d(np.lexsort((cost, violation))[:_REDISPATCHED_UNITS], cost.argsort()[:_REDISPATCHED_UNITS])
    return bench.best(batch[leaders], surcharge)

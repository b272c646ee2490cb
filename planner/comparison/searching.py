"""The genetic search as one of the methods, and its plans at given budgets."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from planner.comparison.entry import Clock, Entry, Offer, TimeIsUp
from planner.planning import Interrupted, bare_plan
from results.plan import Plan
from results.result import Result


def run(entry: Entry) -> None:
    try:
        result = _searched(entry, entry.clock.limit)
    except Interrupted as stop:
        entry.offers.append(Offer(stop.result.plan))
        raise
    entry.offers.append(Offer(result.plan))
    entry.seconds = result.search_seconds
    if result.search and result.search.stopped_by == "time":
        raise TimeIsUp


def at_budgets(entry: Entry, budgets: Sequence[float]) -> Iterator[tuple[float, Plan]]:
    """These searches share one time limit."""
    clock = Clock(entry.clock.limit)
    with suppress(TimeIsUp):
        for done, budget in enumerate(budgets):
            yield budget, _searched(entry, clock.remaining() / (len(budgets) - done), budget).plan


def _searched(entry: Entry, seconds: float, budget: float | None = None) -> Result:
    settings = {"search.time_limit_seconds": min(seconds, entry.study.spec.search.time_limit_seconds or seconds)}
    if budget is not None:
        settings["economics.budget"] = budget
    return bare_plan(entry.study.changed(settings), seed=entry.seed, jobs=entry.jobs)

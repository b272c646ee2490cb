"""The genetic search as one of the methods, and its plans at given budgets."""

from collections.abc import Iterator, Sequence

from planner.methods.comparison.entry import Entry, Offer, TimeIsUp
from planner.planning import Interrupted, bare_plan
from results.records.plan import Plan
from results.records.result import Result


def run(entry: Entry) -> None:
    try:
        result = _searched(entry, entry.clock.limit)
    except Interrupted as stop:
        entry.offers.append(Offer(stop.result.plan))
        raise
    entry.offers.append(Offer(result.plan))
    entry.seconds = result.search_seconds
    if _out_of_time(result):
        raise TimeIsUp


def at_budgets(entry: Entry, budgets: Sequence[float]) -> Iterator[tuple[float, Plan]]:
    """These searches share one time limit. Raises `TimeIsUp` after the last plan if it cut any of them short."""
    cut_short = False
    for done, budget in enumerate(budgets):
        result = _searched(entry, entry.clock.remaining() / (len(budgets) - done), budget)
        cut_short |= _out_of_time(result)
        yield budget, result.plan
    if cut_short:
        raise TimeIsUp


def _out_of_time(result: Result) -> bool:
    return result.search is not None and result.search.stopped_by == "time"


def _searched(entry: Entry, seconds: float, budget: float | None = None) -> Result:
    settings = {"search.time_limit_seconds": min(seconds, entry.study.spec.search.time_limit_seconds or seconds)}
    if budget is not None:
        settings["economics.budget"] = budget
    return bare_plan(entry.study.changed(settings), seed=entry.seed, jobs=entry.jobs)

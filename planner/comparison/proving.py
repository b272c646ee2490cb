"""The exact solver as one of the methods."""

from planner.comparison.entry import Entry, NotApplicable, Offer
from planner.exact.solve import solve_exactly


def run(entry: Entry) -> None:
    found = solve_exactly(entry.study, start=entry.start, time_limit=entry.clock.limit)
    if found.plan is None and found.bound.lower_bound is None:
        raise NotApplicable(found.bound.note)
    entry.bound = found.bound
    entry.notes.append(found.bound.note)
    if found.plan is not None:
        entry.offers.append(Offer(found.plan))

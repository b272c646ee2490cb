"""The exact solver as one of the methods."""

from planner.methods.comparison.entry import Entry, NotApplicable, Offer, TimeIsUp
from planner.methods.exact.notes import INFEASIBLE
from planner.methods.exact.solve import solve_exactly


def run(entry: Entry) -> None:
    found = solve_exactly(entry.study, start=entry.start, time_limit=entry.clock.limit)
    own = found.plan is not None and found.plan != entry.start
    if found.bound.lower_bound is None and not (own or found.out_of_time or found.bound.note == INFEASIBLE):
        raise NotApplicable(found.bound.note)
    entry.bound = found.bound
    entry.notes.append(found.bound.note)
    if found.plan is not None:
        entry.offers.append(Offer(found.plan))
        if not own and not found.proved:
            entry.notes.append("its plan is the one it started from")
    if found.out_of_time:
        raise TimeIsUp

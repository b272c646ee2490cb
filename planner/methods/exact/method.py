"""The exact solver as one of the methods."""

from planner.methods.context import MethodContext, NotApplicable, Offer, TimeIsUp
from planner.methods.exact.notes import INFEASIBLE
from planner.methods.exact.solve import solve_exactly


def run(context: MethodContext) -> None:
    found = solve_exactly(context.study, start=context.start, time_limit=context.clock.limit)
    own = found.plan is not None and found.plan != context.start
    if found.bound.lower_bound is None and not (own or found.out_of_time or found.bound.note == INFEASIBLE):
        raise NotApplicable(found.bound.note)
    context.bound = found.bound
    context.notes.append(found.bound.note)
    if found.plan is not None:
        context.offers.append(Offer(found.plan))
        if not own and not found.proved:
            context.notes.append("its plan is the one it started from")
    if found.out_of_time:
        raise TimeIsUp

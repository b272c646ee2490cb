"""Running one method, whatever becomes of it, and having its plans evaluated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name

from network.errors import InputError, SolveError
from planner.decisions.kind import Unsupported
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.suitability import why_not_modelled
from planner.isolation import CallFailed, isolated
from planner.methods.context import MethodContext, NotApplicable, Offer, TimeIsUp
from results.records.comparison import Curve, CurvePoint, Figures, MethodRow, Status, figures_of
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from results.records.result import Bound

# In the order of running. Modules load late, since some need the extra `opf`.
METHODS = {
    "ga": "planner.methods.genetic:run",
    "approach-1": "planner.methods.bank_sizing.approaches:first",
    "approach-2": "planner.methods.bank_sizing.approaches:second",
    "opf-rounded": "planner.methods.bank_sizing.joint:run",
    "greedy": "planner.methods.greedy:run",
    "exact": "planner.methods.exact.method:run",
}
_BY_POWER_FLOWS = ("ga", "greedy")  # The others write the network as equations.
_ENDINGS = {"out of time": "stopped at the time limit", "interrupted": "interrupted"}


@dataclass(frozen=True)
class MethodRun:
    row: MethodRow
    curves: list[Curve]


def run_method(method: str, context: MethodContext, baseline: Evaluation) -> MethodRun:
    status = (_attempt_apart if method == "exact" else _attempt)(method, context)
    seconds = context.clock.elapsed if context.seconds is None else context.seconds
    evaluated: dict[Plan, Figures] = {}
    try:
        evaluated.update(_evaluated(context, baseline))
    except KeyboardInterrupt:
        status = "interrupted"
    points: dict[str | None, dict[Plan, CurvePoint]] = {}
    for plan, price, level in context.offers:
        if price is not None and plan in evaluated and evaluated[plan].investment:
            points.setdefault(level, {}).setdefault(plan, CurvePoint(**dict(evaluated[plan]), price_per_mvarh=price))
    best = min(evaluated.values(), key=_standing, default=Figures())
    notes = [*context.notes, *([_ENDINGS[status]] if status in _ENDINGS and not context.bound else [])]
    if status == "out of time" and best.plan is None:
        notes.append("it had no plan yet")
    if best.violations:
        notes.append(f"found no feasible plan: {best.violations[0]}")
    row = MethodRow(**dict(best), method=method, status=status, seconds=seconds, note="; ".join(notes))
    curves = [
        Curve(method=method, reference_level=level, points=by_investment(list(found.values())))
        for level, found in points.items()
    ]
    return MethodRun(row, curves)


def _evaluated(context: MethodContext, baseline: Evaluation) -> Iterator[tuple[Plan, Figures]]:
    """The last plan first. Each plain offer is better than those before it, so one that passes settles them."""
    settled, seen = False, set[Plan]()
    for plan, price, _ in reversed(context.offers):
        if plan in seen or (settled and price is None):
            continue
        seen.add(plan)
        try:
            figures = Figures(**figures_of(evaluate_plan(context.study, plan, "its plan"), baseline))
        except InputError as error:
            context.notes += [fault for fault in error.faults if fault not in context.notes]
            continue
        settled |= figures.feasible and price is None
        yield plan, figures


def by_investment(points: list[CurvePoint]) -> list[CurvePoint]:
    return sorted(points, key=lambda point: (point.investment or 0, point.total_cost or math.inf))


def _standing(figures: Figures) -> tuple[bool, bool, float]:
    """Infeasible plans tie, so that a method's last is taken to be its nearest."""
    cost = figures.total_cost if figures.feasible else 0
    return figures.total_cost is None, not figures.feasible, cost or 0


def _attempt_apart(method: str, context: MethodContext) -> Status:
    """In a process of its own, since a crash of the solver would take the other methods' results with it."""
    try:
        with isolated(partial(_handed_in, method, context)) as answer:
            status, context.offers, context.notes, context.bound, context.seconds = answer()
    except KeyboardInterrupt:
        return "interrupted"
    except CallFailed as failure:
        context.notes.append(str(failure))
        return "failed"
    return status


def _handed_in(method: str, context: MethodContext) -> tuple[Status, list[Offer], list[str], Bound | None, float]:
    return _attempt(method, context), context.offers, context.notes, context.bound, context.clock.elapsed


def _attempt(method: str, context: MethodContext) -> Status:
    try:
        if method not in _BY_POWER_FLOWS and (reason := why_not_modelled(context.study, "it")):
            raise NotApplicable(reason)
        run = resolve_name(METHODS[method])
        context.clock.restart()
        run(context)
    except TimeIsUp:
        return "out of time"
    except KeyboardInterrupt:
        return "interrupted"
    except NotApplicable as error:
        context.notes.append(str(error))
        return "not applicable"
    except Unsupported as kind:
        context.notes.append(f"it does not model {kind}")
        return "not applicable"
    except Exception as error:  # A fault in one solver must not cost the user the other methods' results.
        context.notes.append(cause(error))
        return "failed"
    return "done"


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SolveError) else f"{type(error).__name__}: {error}"

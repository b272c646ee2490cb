"""Running one method, whatever becomes of it, and having its plans judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

from network.errors import InputError, SolveError
from planner.evaluation import evaluate_plan
from planner.methods.comparison.entry import Entry, NotApplicable, TimeIsUp
from results.records.comparison import Curve, CurvePoint, Figures, MethodRow, Status, figures_of
from results.records.evaluation import Evaluation
from results.records.plan import Plan

# In the order of running. Modules load late, since some need the extra `opf`.
METHODS = {
    "ga": "searching.run",
    "approach-1": "approaches.first",
    "approach-2": "approaches.second",
    "opf-rounded": "rounded.run",
    "greedy": "greedy.run",
    "exact": "proving.run",
}
_ENDINGS = {"out of time": "stopped at the time limit", "interrupted": "interrupted"}


@dataclass(frozen=True)
class Heat:
    row: MethodRow
    curves: list[Curve]


def run_heat(method: str, entry: Entry, baseline: Evaluation) -> Heat:
    status = _attempt(method, entry)
    seconds = entry.clock.elapsed if entry.seconds is None else entry.seconds
    judged: dict[Plan, Figures] = {}
    try:
        judged.update(_judged(entry, baseline))
    except KeyboardInterrupt:
        status = "interrupted"
    points: dict[str | None, dict[Plan, CurvePoint]] = {}
    for plan, price, level in entry.offers:
        if price is not None and plan in judged and judged[plan].investment:
            points.setdefault(level, {}).setdefault(plan, CurvePoint(**dict(judged[plan]), price_per_mvarh=price))
    best = min(judged.values(), key=_standing, default=Figures())
    notes = [*entry.notes, *([_ENDINGS[status]] if status in _ENDINGS and not entry.bound else [])]
    if status == "out of time" and best.plan is None:
        notes.append("it had no plan yet")
    if best.violations:
        notes.append(f"found no feasible plan: {best.violations[0]}")
    row = MethodRow(**dict(best), method=method, status=status, seconds=seconds, note="; ".join(notes))
    curves = [
        Curve(method=method, reference_level=level, points=by_investment(list(found.values())))
        for level, found in points.items()
    ]
    return Heat(row, curves)


def _judged(entry: Entry, baseline: Evaluation) -> Iterator[tuple[Plan, Figures]]:
    """The last plan first. Each plain offer is better than those before it, so one that passes settles them."""
    settled, seen = False, set[Plan]()
    for plan, price, _ in reversed(entry.offers):
        if plan in seen or (settled and price is None):
            continue
        seen.add(plan)
        try:
            figures = Figures(**figures_of(evaluate_plan(entry.study, plan, "its plan"), baseline))
        except InputError as error:
            entry.notes += [fault for fault in error.faults if fault not in entry.notes]
            continue
        settled |= figures.feasible and price is None
        yield plan, figures


def by_investment(points: list[CurvePoint]) -> list[CurvePoint]:
    return sorted(points, key=lambda point: (point.investment or 0, point.total_cost or math.inf))


def _standing(figures: Figures) -> tuple[bool, bool, float]:
    """Infeasible plans tie, so that a method's last is taken to be its nearest."""
    cost = figures.total_cost if figures.feasible else 0
    return figures.total_cost is None, not figures.feasible, cost or 0


def _attempt(method: str, entry: Entry) -> Status:
    module, function = METHODS[method].split(".")
    try:
        run = getattr(import_module(f"{__package__}.{module}"), function)
        entry.clock.restart()
        run(entry)
    except TimeIsUp:
        return "out of time"
    except KeyboardInterrupt:
        return "interrupted"
    except NotApplicable as reason:
        entry.notes.append(str(reason))
        return "not applicable"
    except Exception as error:  # A fault in one solver must not cost the user the other methods' results.
        entry.notes.append(cause(error))
        return "failed"
    return "done"


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SolveError) else f"{type(error).__name__}: {error}"

"""The exact method: the best plan that it finds, and a cost that no feasible plan is below."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from network.errors import InputError
from planner.exact import notes
from planner.exact.limits import OutOfTime, SolverFailed, TooLarge
from planner.judge import judge
from results.plan import Plan
from results.result import Bound
from results.verdict import Verdict
from scenarios.study import Study

if TYPE_CHECKING:
    from planner.exact.model import Model
    from planner.exact.program import Outcome

_PRECISION = 1e-6  # of the cost: what the solver's own tolerances may hide
_KEPT_BACK = 0.03  # of the time limit, for turning the last solution into a plan


@dataclass(frozen=True)
class Exact:
    """`plan` is the cheapest feasible one known, which may be the start. `proved` says that none is cheaper."""

    plan: Plan | None
    bound: Bound
    proved: bool = False


class _Best:
    """The cheapest feasible plan so far, by the judge."""

    def __init__(self, study: Study) -> None:
        self._study, self.cost = study, math.inf
        self.plan: Plan | None = None

    def offer(self, plan: Plan) -> Verdict | None:
        """None if the catalogue cannot build it."""
        try:
            verdict = judge(self._study, plan)
        except InputError:
            return None
        if verdict.feasible and verdict.total_cost is not None and verdict.total_cost < self.cost:
            self.plan, self.cost = verdict.plan, verdict.total_cost
        return verdict


def solve_exactly(study: Study, *, start: Plan | None = None, time_limit: float = 60) -> Exact:
    """Only plans cheaper than a feasible `start` are looked for. Raises `MissingExtra` without PySCIPOpt."""
    began = time.monotonic()
    if not time_limit >= 0:
        raise InputError(f"time_limit: must be 0 or more seconds, not {time_limit:g}")
    from planner.exact.model import Model

    deadline, best = began + time_limit, _Best(study)

    def ending(bound: float, note: str, proved: bool = False) -> Exact:
        known = bound if math.isfinite(bound) else None
        return Exact(best.plan, Bound(lower_bound=known, note=note, seconds=time.monotonic() - began), proved)

    if start is not None:
        best.offer(start)
    try:
        stating = time.monotonic()
        model = Model(study, deadline, lenient=True)
    except TooLarge:
        return ending(-math.inf, notes.too_large(study))
    except OutOfTime:
        return ending(-math.inf, notes.no_bound_in_time(time_limit))
    kept_back = min(_KEPT_BACK * time_limit, 5) + 3 * (time.monotonic() - stating)
    try:
        outcome = model.solve(deadline - kept_back, below=best.cost)
    except SolverFailed as error:
        return ending(-math.inf, notes.solver_failed(study, error))
    verdict, forgiven = _realise(study, model, outcome, best, deadline)

    bound = min(outcome.bound, best.cost)
    if bound == math.inf:
        return ending(bound, notes.INFEASIBLE)
    if bound == -math.inf:
        return ending(bound, notes.unbounded(study) if outcome.finished else notes.no_bound_in_time(time_limit))
    if best.cost - bound <= forgiven + _PRECISION * max(abs(bound), 1):
        return ending(bound, notes.proved(best.cost, bound), proved=True)
    if outcome.finished:
        return ending(bound, notes.not_tight(study, best.cost, bound, verdict))
    return ending(bound, notes.out_of_time(study, time_limit, best.cost, bound))


def _realise(
    study: Study, model: Model, outcome: Outcome, best: _Best, deadline: float
) -> tuple[Verdict | None, float]:
    """The verdict on the model's best solution, and what that solution gains from the judge's tolerances."""
    from planner.exact.model import Model

    if not outcome.solutions:
        return None, 0
    solution = outcome.solutions[0]
    plan, forgiven = model.plan(solution), 0.0
    if plan.generators:
        with suppress(OutOfTime, SolverFailed):
            strict = Model(study, deadline, lenient=False)
            for exact in strict.solve(deadline, integers=model.integers(solution)).solutions[:1]:
                plan, forgiven = strict.plan(exact), max(strict.cost(exact) - model.cost(solution), 0)
    verdict = best.offer(plan)
    # Where the relaxation is loose, a solution that it ranks lower may be the better plan.
    for other in outcome.solutions[1:]:
        if time.monotonic() < deadline:
            best.offer(model.plan(other))
    return verdict, forgiven

"""The two ends of the gap: the cheapest plan that the evaluation accepts, and the highest bound of any relaxation."""

import math
import time
from contextlib import suppress

from network.errors import InputError
from planner.analysis.branch_flow.cones import Solution
from planner.analysis.branch_flow.errors import DeadlinePassed, SolverFailed
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.exact.model import StudyProgram
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from scenarios.study.study import Study

_PRECISION = 1e-6  # of the cost: what the solver's own tolerances may hide
_KEPT_BACK, _MOST_KEPT_BACK_SECONDS = 0.03, 5  # of the time, for turning the last solution into a plan


class Proof:
    def __init__(self, study: Study, start: Plan | None) -> None:
        self._study, self.cost, self.bound = study, math.inf, -math.inf
        self.plan: Plan | None = None
        self.coarse = False  # whether the bound is from a coarse model
        self.broken: list[str] = []  # the limits that the relaxation's best plan breaks in a true power flow
        self._tolerance_gain = 0.0  # what that plan gains from the evaluation's tolerances
        first = evaluate_plan(study, start or Plan())
        self._near = first.plan
        self._keep(first)

    @property
    def complete(self) -> bool:
        """No plan is cheaper than `plan`; or there is none, and none is feasible."""
        if math.isinf(self.bound):
            return self.bound > 0
        return self.cost - self.bound <= self._tolerance_gain + _PRECISION * max(abs(self.bound), 1)

    def tighten(self, deadline: float, *, coarse: bool) -> None:
        """Solve one relaxation. Raises `TooLarge`, `SolverFailed`, or `DeadlinePassed` with the bound so far kept."""
        began = time.monotonic()
        model = StudyProgram(self._study, deadline, near=self._near, lenient=True, coarse=coarse)
        kept_back = min(_KEPT_BACK * (deadline - began), _MOST_KEPT_BACK_SECONDS) + 3 * (time.monotonic() - began)
        outcome = model.solve(deadline - kept_back, below=self.cost)
        if outcome.solutions:
            best, *others = outcome.solutions
            evaluation = self._offer(self._within_limits(model, best, deadline, coarse))
            self.broken = sorted({violation.limit for violation in evaluation.violations}) if evaluation else []
            # Where the relaxation is loose, a solution that it ranks lower may be the better plan.
            for other in others:
                if time.monotonic() < deadline:
                    self._offer(model.plan(other))
        if outcome.bound > self.bound:
            self.coarse = coarse
        self.bound = min(max(outcome.bound, self.bound), self.cost)
        if not outcome.finished:
            raise DeadlinePassed

    def _within_limits(self, model: StudyProgram, solution: Solution, deadline: float, coarse: bool) -> Plan:
        """The solution's equipment, dispatched without the help of the evaluation's tolerances."""
        plan, self._tolerance_gain = model.plan(solution), 0
        if model.is_continuous(plan):
            with suppress(DeadlinePassed, SolverFailed):
                strict = StudyProgram(self._study, deadline, near=self._near, lenient=False, coarse=coarse)
                for exact in strict.solve(deadline, integers=model.integers(solution)).solutions[:1]:
                    plan, self._tolerance_gain = strict.plan(exact), max(strict.cost(exact) - model.cost(solution), 0)
        return plan

    def _offer(self, plan: Plan) -> Evaluation | None:
        """None if the catalogue cannot build it."""
        try:
            evaluation = evaluate_plan(self._study, plan)
        except InputError:
            return None
        self._keep(evaluation)
        return evaluation

    def _keep(self, evaluation: Evaluation) -> None:
        if evaluation.feasible and evaluation.total_cost is not None and evaluation.total_cost < self.cost:
            self.plan, self.cost = evaluation.plan, evaluation.total_cost

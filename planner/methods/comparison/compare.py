"""`compare`: every method on one study, and one evaluation of all their plans."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from network.errors import InputError, suggestion
from planner.arguments import TIME_LIMIT, faults_of, thread_count
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.baseline import baseline_plan, bettered
from planner.methods.comparison.runner import METHODS, by_investment, cause, run_method
from planner.methods.context import Clock, MethodContext, TimeIsUp
from planner.methods.genetic import at_budgets
from planner.methods.threads import one_blas_thread
from planner.progress import Progress, ProgressLike, reporter
from planner.result import Comparison
from results.gap import note_with_share
from results.records.comparison import Choice, Curve, CurvePoint, Figures, MethodRow, figures_of
from results.records.evaluation import Evaluation
from results.wording import counted, money
from scenarios.study.study import Study, StudyLike, load_study

Priced = TypeVar("Priced", bound=Figures)
_SOLVER_PRECISION = 1e-6  # of a cost
_BUDGETS = 5  # at which the search is run again, for its curve


class Unfinished(KeyboardInterrupt):
    """Ctrl-C during `compare`. `comparison` holds what was found so far."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__("the comparison was interrupted; what it found so far is in this exception's .comparison")
        self.comparison = comparison


def compare(
    study: StudyLike,
    *,
    methods: Iterable[str] | None = None,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    jobs: int = 1,
    progress: ProgressLike = False,
) -> Comparison:
    """Run several methods on one study, and price each one's plan as `evaluate` does.

    `methods` are some of "ga", "approach-1", "approach-2", "opf-rounded", "greedy" and "exact"; by default all. Each
    has `time_limit` seconds. One that fails or does not apply gets a row that says why. Ctrl-C raises a
    `KeyboardInterrupt` whose `comparison` holds what was found so far. `progress` is as for `plan`.
    """
    comparer = Comparer(load_study(study), methods, time_limit, seed, jobs)
    with reporter(progress, "Comparing") as report:

        def announce(step: str) -> None:
            if report:
                report(Progress(comparer.share_done, f"running {step}"))

        return comparer.run(announce=announce)


class Comparer:
    def __init__(self, study: Study, methods: Iterable[str] | None, time_limit: float, seed: int, jobs: int) -> None:
        self._methods = _checked(methods, time_limit, seed, jobs)
        self._study, self._time_limit, self._seed, self._jobs = study, float(time_limit), int(seed), thread_count(jobs)
        self._rows: dict[str, MethodRow] = {}
        self._curves: list[Curve] = []
        self._bound: float | None = None
        self._warnings = list(study.notes)

    @property
    def share_done(self) -> float:
        """The searches at smaller budgets count as one more method."""
        return len(self._rows) / (len(self._methods) + 1)

    def run(self, wishes: Choice | None = None, announce: Callable[[str], None] = lambda _: None) -> Comparison:
        wishes = wishes or Choice()
        with one_blas_thread():
            baseline = evaluate_plan(self._study, baseline_plan(self._study, seed=self._seed, jobs=self._jobs))
            try:
                for method in self._methods:
                    announce(method)
                    self._run_method(method, baseline)
                if budgets := self._budgets(wishes.budget):
                    announce(f"ga at {counted(len(budgets), 'smaller budget')}")
                self._trace_search(budgets, baseline)
                baseline = self._rebased(baseline)
            except KeyboardInterrupt:
                raise Unfinished(self._comparison(baseline, wishes)) from None
        return self._comparison(baseline, wishes)

    def _context(self) -> MethodContext:
        """The exact method starts from the search's plan or, without one, from the best so far."""
        known = [row for row in self._rows.values() if row.feasible]
        start = min(known, key=lambda row: (row.method != "ga", row.total_cost), default=Figures()).plan
        return MethodContext(self._study, Clock(self._time_limit), self._seed, self._jobs, start)

    def _run_method(self, method: str, baseline: Evaluation) -> None:
        ran = run_method(method, context := self._context(), baseline)
        self._rows[method] = ran.row
        self._curves += ran.curves
        if context.bound:
            self._bound = context.bound.lower_bound
        if ran.row.status == "interrupted":
            raise KeyboardInterrupt

    def _budgets(self, wished: float | None) -> list[float]:
        """Some of the approaches' investments. From the search's own investment on, a budget changes nothing."""
        if "ga" not in self._rows or not (own := self._rows["ga"].investment):
            return []
        points = (point for curve in self._curves for point in curve.points if point.feasible)
        spent = np.unique([point.investment for point in points if point.investment and point.investment < own])
        targets = own * np.arange(1, _BUDGETS + 1) / (_BUDGETS + 1)
        nearest = spent[abs(spent[:, None] - targets).argmin(axis=0)].tolist() if len(spent) else []
        return list(dict.fromkeys([wished, *nearest] if wished is not None and wished < own else nearest))

    def _trace_search(self, budgets: list[float], baseline: Evaluation) -> None:
        if (row := self._rows.get("ga")) is None or row.plan is None or not (budgets or self._curves):
            return
        points = [CurvePoint(**{key: getattr(row, key) for key in Figures.model_fields})]
        try:
            for budget, plan in at_budgets(self._context(), budgets):
                points.append(CurvePoint(**figures_of(evaluate_plan(self._study, plan), baseline), budget=budget))
        except TimeIsUp:
            self._warnings.append("the time limit cut short the searches at smaller budgets: ga's curve may be too low")
        except Exception as error:  # The methods' own results stand without this curve.
            self._warnings.append(f"the searches at smaller budgets failed: {cause(error)}")
        finally:
            self._curves.insert(0, Curve(method="ga", points=by_investment(points)))

    def _rebased(self, baseline: Evaluation) -> Evaluation:
        """As in `plan`, the baseline also starts from the plans found. If that betters it, all gains are taken anew."""
        points = [point for curve in self._curves for point in curve.points if not point.investment]
        plans = dict.fromkeys(one.plan for one in (*self._rows.values(), *points) if one.plan)
        if (better := bettered(self._study, baseline, plans, self._jobs)) is baseline:
            return baseline

        def anew(one: Priced) -> Priced:
            return one.model_copy(update=figures_of(evaluate_plan(self._study, one.plan), better)) if one.plan else one

        self._rows, self._curves = (
            {method: anew(row) for method, row in self._rows.items()},
            [curve.model_copy(update={"points": list(map(anew, curve.points))}) for curve in self._curves],
        )
        return better

    def _sound_bound(self) -> float | None:
        """Every feasible plan is a test of the proof."""
        plans = [*self._rows.values(), *(point for curve in self._curves for point in curve.points)]
        least = min((plan.total_cost or 0 for plan in plans if plan.feasible), default=math.inf)
        if self._bound is None or least >= self._bound - _SOLVER_PRECISION * abs(self._bound):
            return None if self._bound is None else min(self._bound, least)
        self._warnings.append(f"the bound of {money(self._bound)} is withdrawn: a feasible plan costs {money(least)}")
        return None

    def _comparison(self, baseline: Evaluation, wishes: Choice) -> Comparison:
        study, bound = self._study, self._sound_bound()
        unrun = {"status": "interrupted", "seconds": 0, "note": "not run: the comparison was interrupted"}
        rows = [self._rows.get(name) or MethodRow.model_validate({"method": name, **unrun}) for name in self._methods]
        comparison = Comparison(
            name=study.name,
            lower_bound=bound,
            methods=[_with_gap(row, bound) for row in rows],
            baseline=Figures(**figures_of(baseline, baseline)),
            curves=self._curves,
            levels=[level.name for level in study.levels],
            seed=self._seed,
            time_limit=self._time_limit,
            warnings=self._warnings,
            study=study.spec.model_dump(mode="json", exclude_none=True),
            network_hash=study.network_as_read.hash,
        )
        choice = comparison.choose(**wishes.model_dump(exclude={"method", "chosen"}))
        return comparison.model_copy(update={"choice": choice})


def _with_gap(row: MethodRow, bound: float | None) -> MethodRow:
    if bound is None or not row.feasible or not row.total_cost:
        return row
    gap = row.total_cost - bound
    note = note_with_share(row.note, gap, row.npv) if row.method == "exact" else row.note
    return row.model_copy(update={"gap_percent": 100 * gap / abs(row.total_cost), "note": note})


def _checked(methods: Iterable[str] | None, time_limit: float, seed: int, jobs: int) -> list[str]:
    """The methods in the order of running. Raises `InputError` with every fault."""
    if isinstance(methods, str):
        methods = methods.replace(",", " ").split()
    asked = (
        list(METHODS) if methods is None else [str(name) for name in methods] if isinstance(methods, Iterable) else []
    )
    known = f" (they are {', '.join(METHODS)})"
    faults = [
        f"methods: there is no {name!r}{suggestion(name, METHODS) or known}" for name in asked if name not in METHODS
    ]
    if not asked:
        faults.append(f"methods: name at least one{known}")
    faults += faults_of(seed=seed, jobs=jobs, time_limit=time_limit)
    if faults:
        raise InputError(*faults)
    return [name for name in METHODS if name in asked]

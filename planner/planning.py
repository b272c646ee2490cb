"""`plan` and `evaluate`: from a study to an evaluated result."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

from deap.base import Toolbox

from ga.stopping import Status
from ga.toolbox import OperatorError, check_toolbox
from network.errors import InputError
from network.model import BusId
from planner.advice.advise import advised
from planner.arguments import TIME_LIMIT, check, thread_count
from planner.constraints import Constraints, constrained, constraint_notes, is_constraint
from planner.decisions.kind import SitePurchase
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.margins import margins
from planner.evaluation.reading import PlanLike, read_plan
from planner.evaluation.replay.replay import Replayed
from planner.evaluation.suitability import why_not_modelled
from planner.extras import require
from planner.isolation import CallFailed, isolated
from planner.methods.baseline import buys_nothing
from planner.methods.exact.notes import no_bound
from planner.methods.exact.solve import solve_exactly
from planner.methods.outcome import Outcome, at_its_best, given, is_cheaper, searched
from planner.progress import Progress, ProgressLike, Reporter, reporter
from planner.result import Result
from results.gap import with_share_of_saving
from results.records.evaluation import Evaluation
from results.records.result import Alternative, Bound
from scenarios.study.study import Study, StudyLike, load_study

_CENT = 0.01
_BOUND_WITHOUT_CONSTRAINTS = (
    "the bound is that of the study without the constraints given in Python, so the gap includes what they cost"
)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `plan`. `result` holds the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("the search was interrupted; its best plan so far is in this exception's .result")
        self.result = result


def plan(
    study: StudyLike,
    *,
    seed: int = 0,
    jobs: int = 1,
    progress: ProgressLike = False,
    certify: bool | float = False,
    toolbox: Toolbox | None = None,
    constraints: Constraints | None = None,
) -> Result:
    """Search for the plan of least cost. Check `feasible`: where no plan keeps the limits, the nearest is returned.

    `study` is a `Study`, a file or a bundled example's name. The same `seed` gives the same plan for any number of
    cores, `jobs`; -1 is all of them. `progress` is True for a bar, or a function that takes a `Progress`. `certify`
    also proves a lower bound, within 60 seconds or as many as it says. `toolbox` has DEAP operators, as `toolbox()`
    does, and `constraints` are functions of a `LevelFlow`. Ctrl-C raises `Interrupted`.
    """
    study, result = load_study(study), None
    own = constrained(study, constraints)
    seconds = TIME_LIMIT if certify is True else certify or None
    if seconds is not None:
        check(time_limit=seconds)
        check_certifiable(study)
    try:
        result = _searched(own, seed, jobs, progress=progress, toolbox=toolbox)
        result = _of(study, _appraised(result, thread_count(jobs)))
        return result if seconds is None else certified_apart(result, seconds, own)
    except KeyboardInterrupt as stop:
        if (result := stop.result if isinstance(stop, Interrupted) else result) is None:
            raise
        raise Interrupted(_of(study, result)) from None


def bare_plan(study: StudyLike, *, seed: int = 0, jobs: int = 1) -> Result:
    """The plan that the search finds, without margins and advice; at levels, also without baseline and controllers."""
    return _searched(load_study(study), seed, jobs, bare=True)


def evaluate(study: StudyLike, plan: PlanLike, *, constraints: Constraints | None = None) -> Result:
    """Price a plan and check its limits. `plan` is a `Plan`, a `Result`, a dict, or a TOML or JSON file."""
    study = load_study(study)
    own = constrained(study, constraints)
    return _of(study, _appraised(_result(own, given(own, evaluate_plan(own, *read_plan(plan, study)))), jobs=1))


def check_certifiable(study: Study, option: str = "certify") -> None:
    if reason := why_not_modelled(study, "the exact method"):
        raise InputError(f"{study.origin}: {option}: {reason}")
    require("pyscipopt", "opf")


def certified_apart(
    result: Result,
    time_limit: float,
    with_constraints: Study | None = None,
    *,
    waiting: AbstractContextManager[object] | None = None,
) -> Result:
    """In a process of its own, so that nothing that happens to the solver can cost the plan.

    `waiting` is entered after the fork, since it may start a thread.
    """
    began = time.monotonic()
    try:
        with isolated(partial(certified, result, time_limit, with_constraints)) as answer, waiting or nullcontext():
            return answer()
    except CallFailed as failure:
        return uncertified(result, str(failure), time.monotonic() - began)


def certified(result: Result, time_limit: float, with_constraints: Study | None = None) -> Result:
    """The result with the exact method's bound; and with that method's plan, if it is cheaper.

    The bound knows nothing of a user's constraints, which can only raise the least cost. Its plan must keep them.
    """
    study, own = result.study, with_constraints or result.study
    exact = solve_exactly(study, start=result.plan if result.feasible else None, time_limit=time_limit)
    if exact.plan and exact.plan != result.plan:
        other = at_its_best(own, exact.plan, result.seed or 0)
        if other.evaluation.feasible and (not result.feasible or is_cheaper(other.evaluation, result, by=_CENT)):
            result = _of(study, _appraised(_replaced(_of(own, result), other), jobs=1))
        elif any(is_constraint(one.limit) for one in other.evaluation.violations):
            exact = replace(exact, bound=exact.bound.model_copy(update={"note": _BOUND_WITHOUT_CONSTRAINTS}))
    result = result.model_copy(update={"bound": exact.bound})
    return result.model_copy(update={"bound": with_share_of_saving(result)})


def uncertified(result: Result, cause: str, seconds: float) -> Result:
    """The result of a search after which the exact method failed."""
    failure = f"the exact method failed ({cause})"
    bound = Bound(lower_bound=None, note=no_bound(failure, []), seconds=seconds)
    warnings = [f"{failure}, so this is the search's plan, without a bound", *result.warnings]
    return result.model_copy(update={"bound": bound, "warnings": warnings})


def _of(study: Study, result: Result) -> Result:
    """With the study as it was given, and so without a user's functions, which could not be stored or sent."""
    return result.model_copy(update={"study": study})


def _replaced(result: Result, better: Replayed) -> Result:
    """A searched result with the exact method's plan. Its own becomes an alternative."""
    study, run = result.study, {key: getattr(result, key) for key in ("seed", "search_seconds", "search")}
    baseline = Replayed(result.baseline) if result.baseline else None
    if buys_nothing(study, better.evaluation):
        baseline = better
    elif better.replay and result.replay:
        before = {key: getattr(result.replay, key) for key in ("baseline_total_cost", "baseline_hours_outside_limits")}
        better = better._replace(replay=better.replay.model_copy(update=before))
    others = [Replayed(other) for other in (result, *result.alternatives) if other.feasible]
    note = "the exact method found a better plan than the search, and this is its plan"
    return _result(study, Outcome(better, baseline, others, notes=[note]), **run)


def _purchases(study: Study, evaluation: Evaluation) -> list[SitePurchase]:
    return [purchase for kind in kinds_of(study) for purchase in kind.purchases(evaluation)]


def _searched(
    study: Study,
    seed: int,
    jobs: int,
    *,
    progress: ProgressLike = False,
    bare: bool = False,
    toolbox: Toolbox | None = None,
) -> Result:
    check(seed=seed, jobs=jobs)
    try:
        if toolbox is not None:
            check_toolbox(toolbox)
        with reporter(progress, "Searching") as report:
            observe = partial(_observe, report) if report else None
            outcome = searched(study, int(seed), thread_count(jobs), observe, bare=bare, toolbox=toolbox)
    except OperatorError as error:
        raise InputError(f"toolbox: {error}") from None
    assert outcome.found is not None
    result = _result(study, outcome, seed=int(seed), search_seconds=outcome.found.seconds, search=outcome.found.record)
    if outcome.found.record.stopped_by == "interrupted":
        raise Interrupted(result)
    return result


def _observe(report: Reporter, status: Status, share: float) -> None:
    cost = None if status.violation else status.cost
    best = "no feasible plan yet" if cost is None else f"best {cost:,.0f}"
    report(Progress(share, f"generation {status.generation}, {best}", status.generation, cost))


def _result(study: Study, outcome: Outcome, **run: object) -> Result:
    (best, replay), (baseline, before) = outcome.plan, outcome.baseline or (None, None)
    if replay and before:
        figures = {
            "baseline_total_cost": before.total_cost,
            "baseline_hours_outside_limits": before.hours_outside_limits,
        }
        replay = replay.model_copy(update=figures)
    distinct = {frozenset(_purchases(study, best)): best}
    for other, _ in outcome.alternatives:
        distinct.setdefault(frozenset(_purchases(study, other)), other)
    _, *others = distinct.values()
    parts = {
        "warnings": [*study.notes, *constraint_notes(study), *outcome.notes, *best.warnings],
        "alternatives": [_alternative(study, other, best) for other in others[: study.spec.search.alternatives]],
    }
    return Result.model_validate({**dict(best), **parts, "study": study, "baseline": baseline, "replay": replay, **run})


def _appraised(result: Result, jobs: int) -> Result:
    assert result.baseline is not None
    return advised(result.model_copy(update={"margins": margins(result.study, result.baseline, result)}), jobs)


def _alternative(study: Study, other: Evaluation, best: Evaluation) -> Alternative:
    def buses(evaluation: Evaluation) -> list[BusId]:
        return [purchase.bus for purchase in _purchases(study, evaluation)]

    levels = [state.in_brief() for state in other.levels]
    avoids = [bus for bus in dict.fromkeys(buses(best)) if bus not in buses(other)]
    fields = {key: getattr(other, key) for key in Evaluation.model_fields}
    return Alternative(**{**fields, "levels": levels}, avoids=avoids)

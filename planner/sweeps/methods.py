"""A run by any method: its plan, priced as the search's is, beside the baseline."""

from functools import lru_cache

from network.errors import SolveError
from planner import planning
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.baseline import baseline_plan, bettered
from planner.methods.comparison.runner import run_method
from planner.methods.context import Clock, MethodContext
from planner.methods.outcome import at_its_best, given
from planner.methods.threads import one_blas_thread
from results.records.evaluation import Evaluation
from results.records.sweep_run import Effort, Run, run_of
from scenarios.study.study import Study
from scenarios.sweeps.spec import SEARCH


def planned(study: Study, key: str, seed: int, method: str, time_limit: float) -> Run:
    """Raises `SolveError` if the method has no plan."""
    plan: Evaluation
    if method == SEARCH:
        plan = result = planning.bare_plan(study, seed=seed)
        assert result.search and result.search_seconds is not None
        effort = Effort(method, result.search_seconds, result.search.generations, result.search.stopped_by)
        baseline = result.baseline
    else:
        plan, effort = _by_another_method(study, seed, method, time_limit)
        replayed = given(study, evaluate_plan(study, plan.plan)).baseline if study.profile else None
        baseline = replayed.evaluation if replayed else None
    baseline = baseline or bettered(study, _baseline(study), [plan.plan], jobs=1)
    warnings = [warning for warning in plan.warnings if warning not in study.notes]
    return run_of(plan, baseline, effort, key=key, seed=seed, warnings=warnings)


def _by_another_method(study: Study, seed: int, method: str, time_limit: float) -> tuple[Evaluation, Effort]:
    with one_blas_thread():
        row = run_method(method, MethodContext(study, Clock(time_limit), seed), _baseline(study)).row
    if row.status == "interrupted":
        raise KeyboardInterrupt
    if row.plan is None or row.status == "failed":
        raise SolveError(f"{method} {'does not apply' if row.status == 'not applicable' else 'failed'}: {row.note}")
    plan = at_its_best(study, row.plan, seed).evaluation if study.profile else evaluate_plan(study, row.plan)
    cut_short = row.status == "out of time"
    notes = [f"{method} stopped at the sweep's time_limit_seconds; with more, it may find a better plan"] * cut_short
    plan = plan.model_copy(update={"warnings": [*notes, *plan.warnings]})
    return plan, Effort(method, row.seconds, stopped_by="time" if cut_short else None)


@lru_cache(maxsize=2)
def _baseline(study: Study) -> Evaluation:
    """With a seed of its own, so that a worker finds it once for all the runs of a study."""
    return evaluate_plan(study, baseline_plan(study, seed=0, jobs=1))

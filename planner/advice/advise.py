"""Adding the advice to a result."""

from collections.abc import Callable
from functools import partial

from planner.advice.binding import binding_limits
from planner.advice.existing_violations import feasible_if_no_worse
from planner.advice.free_measures import free_measures
from planner.advice.neutral_start import neutral_start
from planner.evaluation.evaluate import evaluate_plan, hunting
from planner.methods.baseline import buys_nothing
from planner.methods.comparison.runner import cause
from planner.methods.threads import one_blas_thread
from planner.methods.variants import can_be_lifted
from planner.result import Result
from results.records.evaluation import Evaluation

_SUBJECTS = {
    "free_measures": "what freeing the network's own controls would save",
    "neutral_start": "how the saving moves when the taps start at neutral",
    "binding": "which limits bind",
    "feasible_if_no_worse": 'whether limits.existing = "no-worse" would make it feasible',
}


def advised(result: Result, jobs: int) -> Result:
    """A result that has its baseline, with its advice: all at the levels."""
    if result.baseline is None:
        return result
    study, warnings = result.study, list(result.warnings)
    if result.baseline.plan != result.plan:
        warnings += hunting(result.baseline.levels, "if nothing is bought, ")
    plan, baseline = _at_levels(result, result), _at_levels(result, result.baseline)
    is_baseline = result.search is not None and buys_nothing(study, plan)
    found: dict[str, object] = {"lifted_limits": {} if is_baseline or result.baseline.feasible else _lifted(baseline)}
    choosing = result.search is not None and result.search.stopped_by != "nothing to choose"
    # What a plan loses by settings of its own, or by its controllers' dead bands, is no gain of any advice.
    at_best = result.search is not None and not (result.replay and result.replay.rule == "local")
    parts: dict[str, Callable[[], object]] = {
        "free_measures": partial(free_measures, study, plan, baseline, at_best=at_best, jobs=jobs),
        "neutral_start": partial(neutral_start, study, plan, baseline),
    }
    if result.feasible:
        parts["binding"] = partial(binding_limits, study, plan, searched=choosing, at_best=at_best, jobs=jobs)
    else:
        parts["feasible_if_no_worse"] = partial(feasible_if_no_worse, study, plan, baseline if result.search else None)
    for key, work in parts.items():
        try:
            with one_blas_thread():
                found[key] = work()
        except Exception as error:  # The plan stands without its advice.
            warnings.append(f"it is not known {_SUBJECTS[key]}: {cause(error)}")
    return result.model_copy(update={**found, "warnings": warnings})


def _at_levels(result: Result, evaluation: Evaluation) -> Evaluation:
    return evaluate_plan(result.study, evaluation.plan) if result.follows_replay else evaluation


def _lifted(baseline: Evaluation) -> dict[str, list[str]]:
    levels: dict[str, list[str]] = {}
    for limit, level in dict.fromkeys((one.limit, one.level) for one in baseline.violations):
        if can_be_lifted(limit) and level:
            levels.setdefault(limit, []).append(level)
    return levels

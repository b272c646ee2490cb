"""Adding the advice to a result."""

from collections.abc import Callable
from functools import partial

from planner.advice.binding import binding_limits
from planner.advice.free_measures import free_measures
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.baseline import buys_nothing
from planner.methods.comparison.runner import cause
from planner.methods.threads import one_blas_thread
from planner.methods.variants import LIFTED
from planner.result import Result
from results.records.evaluation import Evaluation


def advised(result: Result, jobs: int) -> Result:
    """A result that has its baseline, with `lifted_limits`, `free_measures` and `binding`: all at the levels."""
    if result.baseline is None:
        return result
    study, warnings = result.study, list(result.warnings)
    plan, baseline = _at_levels(result, result), _at_levels(result, result.baseline)
    is_baseline = result.search is not None and buys_nothing(study, plan)
    found: dict[str, object] = {"lifted_limits": {} if is_baseline or result.baseline.feasible else _lifted(baseline)}
    choosing = result.search is not None and result.search.stopped_by != "nothing to choose"
    # What a plan loses by settings of its own, or by its controllers' dead bands, is no gain of any advice.
    at_best = result.search is not None and not (result.replay and result.replay.rule == "local")
    parts: dict[str, Callable[[], object]] = {
        "free_measures": partial(free_measures, study, plan, baseline, at_best=at_best, jobs=jobs),
    }
    if result.feasible:
        parts["binding"] = partial(binding_limits, study, plan, searched=choosing, at_best=at_best, jobs=jobs)
    for key, work in parts.items():
        try:
            with one_blas_thread():
                found[key] = work()
        except Exception as error:  # The plan stands without its advice.
            what = "which limits bind" if key == "binding" else "what freeing the network's own controls would save"
            warnings.append(f"it is not known {what}: {cause(error)}")
    return result.model_copy(update={**found, "warnings": warnings})


def _at_levels(result: Result, evaluation: Evaluation) -> Evaluation:
    return evaluate_plan(result.study, evaluation.plan) if result.follows_replay else evaluation


def _lifted(baseline: Evaluation) -> dict[str, list[str]]:
    levels: dict[str, list[str]] = {}
    for limit, level in dict.fromkeys((one.limit, one.level) for one in baseline.violations):
        if limit in LIFTED and level:
            levels.setdefault(limit, []).append(level)
    return levels

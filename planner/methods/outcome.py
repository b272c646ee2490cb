"""A plan as it is run, beside its baseline: at the study's levels, or over its profile."""

from collections.abc import Sequence
from typing import NamedTuple

from deap.base import Toolbox

from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.replay.replay import Replayed, replayed
from planner.evaluation.suitability import check_searchable
from planner.methods.baseline import baseline_plan, buys_nothing, settled, with_nothing_on_offer
from planner.methods.genetic import search_study
from planner.methods.threads import one_blas_thread
from planner.methods.tuning.at_levels import with_controllers
from planner.methods.tuning.operating import Operating
from planner.methods.tuning.over_profile import THOROUGH
from planner.methods.year import YearSearch
from planner.search.run import Found, Observer
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from scenarios.study.study import Study

_BASELINE_WINS = "the search with nothing on offer found a better plan, and this is its plan"
_UNUSED = 'the plan has controllers, which do not run under controls.rule = "nearest-level"'


class Outcome(NamedTuple):
    plan: Replayed
    baseline: Replayed | None = None
    alternatives: Sequence[Replayed] = ()  # feasible; some may buy the same
    found: Found | None = None
    notes: Sequence[str] = ()


def searched(
    study: Study, seed: int, jobs: int, observe: Observer | None, *, bare: bool = False, toolbox: Toolbox | None = None
) -> Outcome:
    """If it is interrupted, `found.record` says so. A `bare` one has nothing that cannot change what is bought."""
    check_searchable(study)
    if _has_local_controllers(study):
        with one_blas_thread():
            found, best, others, baseline = YearSearch(study, seed, jobs, toolbox).run(observe)
        return Outcome(best, baseline, others, found, found.notes)
    bare &= not study.profile
    alternatives = 0 if bare else study.spec.search.alternatives
    found = search_study(study, seed=seed, jobs=jobs, alternatives=alternatives, observe=observe, toolbox=toolbox)
    outcome = Outcome(_as_scheduled(study, found.best, jobs), found=found, notes=found.notes)
    if bare or found.record.stopped_by == "interrupted":
        return outcome
    try:
        return _with_baseline(study, outcome, found, seed, jobs)
    except KeyboardInterrupt:
        return outcome._replace(found=found.interrupted())


def given(study: Study, evaluation: Evaluation) -> Outcome:
    """A user's plan. If it buys nothing and is as good as the baseline, it is its own."""
    with one_blas_thread():
        if _has_local_controllers(study):
            plan = Operating(study, seed=0, jobs=1).given(evaluation)
            baseline = YearSearch(study, seed=0, jobs=1).baseline([plan.evaluation.plan])
        else:
            plan = replayed(study, evaluation) if study.profile else Replayed(with_controllers(study, evaluation))
            baseline = _as_scheduled(study, baseline_plan(study, seed=0, jobs=1, starts=[evaluation.plan]), 1)
    own, other = plan.evaluation, baseline.evaluation
    if study.profile and buys_nothing(study, own) and own.feasible >= other.feasible and is_cheaper(own, other):
        baseline = plan
    return Outcome(plan, baseline, notes=[_UNUSED] * bool(own.controllers and study.spec.controls.rule != "local"))


def at_its_best(study: Study, plan: Plan, seed: int) -> Replayed:
    """Another method's plan, run as one of the search's would be."""
    with one_blas_thread():
        if _has_local_controllers(study):
            return Operating(study, seed, jobs=1).at_its_best(plan, THOROUGH).replayed
        return _controlled(study, _as_scheduled(study, plan, 1))


def is_cheaper(one: Evaluation, other: Evaluation, by: float = 0) -> bool:
    return one.total_cost is not None and (other.total_cost is None or one.total_cost < other.total_cost - by)


def _with_baseline(study: Study, outcome: Outcome, found: Found, seed: int, jobs: int) -> Outcome:
    """A replay can rank the search's plans anew, and the baseline can beat them all."""
    best, notes = outcome.plan, list(outcome.notes)
    others = [one for plan in found.alternatives if (one := _as_scheduled(study, plan, jobs)).evaluation.feasible]
    if study.profile:
        others = sorted([best] * best.evaluation.feasible + others, key=lambda one: one.evaluation.total_cost or 0)
        best, *others = others or [best]
    baseline = best
    if with_nothing_on_offer(study) is not study:
        baseline = _as_scheduled(study, baseline_plan(study, seed=seed, jobs=jobs, starts=[best.evaluation.plan]), jobs)
    chosen, beside = settled(study, best.evaluation, baseline.evaluation)
    if chosen is not best.evaluation:
        best, others, notes = baseline, [best] * best.evaluation.feasible + others, [_BASELINE_WINS, *notes]
    return Outcome(_controlled(study, best), best if beside is chosen else baseline, others, found, notes)


def _has_local_controllers(study: Study) -> bool:
    return study.profile is not None and study.spec.controls.rule == "local"


def _as_scheduled(study: Study, plan: Plan, jobs: int) -> Replayed:
    evaluation = evaluate_plan(study, plan)
    return replayed(study, evaluation, jobs) if study.profile else Replayed(evaluation)


def _controlled(study: Study, plan: Replayed) -> Replayed:
    return plan if study.profile else Replayed(with_controllers(study, plan.evaluation))

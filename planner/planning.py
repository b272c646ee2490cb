"""`plan` and `evaluate`: from a study to an evaluated result."""

from contextlib import nullcontext
from numbers import Integral

from network.errors import InputError
from network.model import BusId
from planner.advice.advise import advised
from planner.decisions.kind import SitePurchase
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.margins import margins
from planner.evaluation.reading import PlanLike, read_plan
from planner.evaluation.replay.replay import replay
from planner.methods.baseline import baseline_plan, settled, with_nothing_on_offer
from planner.methods.exact.solve import solve_exactly
from planner.methods.genetic import search_study
from planner.progress import search_bar
from planner.result import Result
from planner.search.run import Found
from results.gap import with_share_of_saving
from results.records.evaluation import Evaluation
from results.records.result import Alternative
from scenarios.study.study import Study, StudyLike, load_study

_CENT = 0.01
_BASELINE_WINS = "the search with nothing on offer found a better plan, and this is its plan"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `plan`. `result` holds the best plan so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("the search was interrupted; its best plan so far is in this exception's .result")
        self.result = result


def plan(study: StudyLike, *, seed: int = 0, jobs: int = 1, progress: bool = False) -> Result:
    """Search for the plan of least cost. Check `feasible`: where no plan keeps the limits, the nearest is returned.

    `study` is a `Study`, a file or a bundled example's name. The same `seed` gives the same plan for any number of
    threads, `jobs`. With `progress`, a bar is shown on a terminal. Ctrl-C raises `Interrupted`.
    """
    study = load_study(study)
    found, result = _searched(study, seed, jobs, study.spec.search.alternatives, progress)
    try:
        others = [evaluate_plan(study, other) for other in found.alternatives]
        alternatives = [_alternative(study, other, result) for other in others if other.feasible]
        result = result.model_copy(update={"alternatives": alternatives})
        return _appraised(result, jobs)
    except KeyboardInterrupt:
        raise Interrupted(result) from None


def bare_plan(study: StudyLike, *, seed: int = 0, jobs: int = 1) -> Result:
    """The plan that the search finds, without its baseline, alternatives, margins, replay and advice."""
    return _searched(load_study(study), seed, jobs, 0, progress=False)[1]


def evaluate(study: StudyLike, plan: PlanLike) -> Result:
    """Price a plan and check its limits. `plan` is a `Plan`, a `Result`, a dict, or a TOML or JSON file."""
    study = load_study(study)
    return _appraised(_result(study, evaluate_plan(study, *read_plan(plan, study))), jobs=1)


def certified(result: Result, time_limit: float) -> Result:
    """The result with the exact method's bound; and with that method's plan, if it is cheaper."""
    study = result.study
    try:
        exact = solve_exactly(study, start=result.plan if result.feasible else None, time_limit=time_limit)
        if exact.plan and (found := evaluate_plan(study, exact.plan)).feasible:
            cheaper = (found.total_cost or 0) < (result.total_cost_at_levels or 0) - _CENT
            if cheaper or not result.feasible:
                note = "the exact method found a better plan than the search, and this is its plan"
                result = _appraised(_replaced(result, found, note), jobs=1)
    except KeyboardInterrupt:
        raise Interrupted(result) from None
    result = result.model_copy(update={"bound": exact.bound})
    return result.model_copy(update={"bound": with_share_of_saving(result)})


def _replaced(result: Result, better: Evaluation, note: str) -> Result:
    """A searched result with a better plan. Its own becomes an alternative."""
    study, better = result.study, better.model_copy(update={"warnings": [note, *better.warnings]})
    run = {key: getattr(result, key) for key in ("seed", "search_seconds", "search")}
    others = [_alternative(study, other, better) for other in (result, *result.alternatives) if other.feasible]
    others = [other for other in others if _purchases(study, other) != _purchases(study, better)]
    return _result(study, better, **run, alternatives=others[: study.spec.search.alternatives])


def _purchases(study: Study, evaluation: Evaluation) -> list[SitePurchase]:
    return [purchase for kind in kinds_of(study) for purchase in kind.purchases(evaluation)]


def _searched(study: Study, seed: int, jobs: int, alternatives: int, progress: bool) -> tuple[Found, Result]:
    for name, value, least in (("seed", seed, 0), ("jobs", jobs, 1)):
        if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
            raise InputError(f"{name}: must be a whole number of at least {least}, not {value!r}")
    with search_bar() if progress else nullcontext() as observe:
        found = search_study(study, seed=int(seed), jobs=int(jobs), alternatives=alternatives, observe=observe)
    evaluation = evaluate_plan(study, found.best)
    evaluation = evaluation.model_copy(update={"warnings": [*found.notes, *evaluation.warnings]})
    result = _result(study, evaluation, seed=int(seed), search_seconds=found.seconds, search=found.record)
    if found.record.stopped_by == "interrupted":
        raise Interrupted(result)
    return found, result


def _result(study: Study, evaluation: Evaluation, **more: object) -> Result:
    return Result.model_validate(
        {**dict(evaluation), "warnings": [*study.notes, *evaluation.warnings], "study": study, **more}
    )


def _appraised(result: Result, jobs: int) -> Result:
    study = result.study
    baseline = _baseline(result, jobs)
    if result.search:
        best, baseline = settled(study, result, baseline)
        if best is not result:
            result = _replaced(result, best, _BASELINE_WINS)
        baseline = evaluate_plan(study, result.plan) if baseline is result else baseline
    replayed = replay(study, result, baseline, jobs) if study.profile else None
    found = {"baseline": baseline, "margins": margins(study, baseline, result), "replay": replayed}
    return advised(result.model_copy(update=found), jobs)


def _baseline(result: Result, jobs: int) -> Evaluation:
    study = result.study
    if result.search and with_nothing_on_offer(study) is study:  # That search has just been run.
        return result
    return evaluate_plan(study, baseline_plan(study, seed=result.seed or 0, jobs=jobs, starts=[result.plan]))


def _alternative(study: Study, other: Evaluation, best: Evaluation) -> Alternative:
    def buses(evaluation: Evaluation) -> list[BusId]:
        return [purchase.bus for purchase in _purchases(study, evaluation)]

    levels = [state.model_copy(update={"vm_pu": [], "loading_percent": []}) for state in other.levels]
    avoids = [bus for bus in dict.fromkeys(buses(best)) if bus not in buses(other)]
    fields = {key: getattr(other, key) for key in Evaluation.model_fields}
    return Alternative(**{**fields, "levels": levels}, avoids=avoids)

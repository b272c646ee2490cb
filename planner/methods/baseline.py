"""The baseline: nothing bought, and what is already there run at its best. docs/method/saving.md has the reasons."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from network.model.multiphase import MultiphaseNetwork
from planner.constraints import constraints_of, is_constraint, without_constraints
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.genetic import search_study
from planner.methods.setup import problem_for
from planner.methods.splicing import best_of, broken_limits
from planner.methods.threads import one_blas_thread
from planner.methods.variants import LIFTED, can_be_lifted, lifting, variant
from planner.search.candidates import Candidates
from planner.search.problem import Problem
from planner.search.starts import start_from
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from scenarios.documents.document import Document
from scenarios.study.study import Study

_CENT = 0.01


def with_nothing_on_offer(study: Study) -> Study:
    """The same levels, limits and controls. It is the study itself if that offers nothing to buy."""
    overrides = {key: value for kind in kinds_of(study) for key, value in kind.withdrawal().items()}
    return variant(study, overrides) if overrides else study


def baseline_plan(study: Study, *, seed: int, jobs: int, starts: Iterable[Plan] = ()) -> Plan:
    """By the study's own search, and from the controls of each of `starts`, whatever those buy.

    Where it cannot keep a limit at a level, that limit is lifted there. Evaluating it then shows the breach.
    """
    bare = with_nothing_on_offer(study)
    with one_blas_thread():
        problem = problem_for(bare, jobs)
        if not _has_choices(problem):
            return problem.encoding.plan(problem.encoding.at_every_level(problem.nothing_bought()))
        own = [_without_purchases(study, start) for start in starts]
        ways = [_searched(bare, (), seed, jobs), *_restarted(problem, own)]
        best, tried = best_of(bare, ways), set[tuple[str, ...]]()
        # One limit is lifted alone before it is lifted with another.
        for count in range(1, len(LIFTED) + len(constraints_of(study)) + 1):
            liftable = [sorted(filter(can_be_lifted, limits)) for limits in broken_limits(best)]
            wanted = {some for limits in liftable for some in combinations(limits, min(count, len(limits))) if some}
            if new := sorted(wanted - tried):
                best = best_of(bare, [best, *(_searched(bare, limits, seed, jobs) for limits in new)])
                tried |= wanted
    return best.plan


def bettered(study: Study, baseline: Evaluation, starts: Iterable[Plan], jobs: int) -> Evaluation:
    """A baseline that has been searched already, after further `starts`."""
    with one_blas_thread():
        problem = problem_for(with_nothing_on_offer(study), jobs)
        if not _has_choices(problem):
            return baseline
        own = [_without_purchases(study, start) for start in starts]
        return best_of(study, [baseline, *_restarted(problem, own)])


def buys_nothing(study: Study, evaluation: Evaluation) -> bool:
    return not any(kind.purchases(evaluation) for kind in kinds_of(study))


def settled(study: Study, found: Evaluation, baseline: Evaluation) -> tuple[Evaluation, Evaluation]:
    """The plan and the baseline to report after a search. Where the plan buys nothing, they are one."""
    if baseline.feasible and (not found.feasible or (baseline.total_cost or 0) < (found.total_cost or 0) - _CENT):
        return baseline, baseline
    return found, found if buys_nothing(study, found) else baseline


def _has_choices(problem: Problem) -> bool:
    return bool(problem.encoding.control_span.any())


def _searched(bare: Study, lifted: tuple[str, ...], seed: int, jobs: int) -> Evaluation:
    """Searched without the `lifted` limits, and evaluated with them."""
    stated = tuple(limit for limit in lifted if not is_constraint(limit))
    eased = variant(bare, _eased(bare, stated)) if stated else bare
    found = search_study(without_constraints(eased, lifted), seed=seed, jobs=jobs)
    if found.record.stopped_by == "interrupted":
        raise KeyboardInterrupt
    return evaluate_plan(bare, found.best)


def _eased(study: Study, lifted: tuple[str, ...]) -> Document:
    """A script's loads fall with their voltage, so without any limit its taps would save losses by a brownout."""
    if not isinstance(study.network, MultiphaseNetwork):
        return lifting(study, *lifted)
    never_eased = {limit.key for limit in study.spec.limits.operating.supply}
    return {**lifting(study, *never_eased.intersection(lifted)), "limits.existing": "no-worse"}


def _without_purchases(study: Study, plan: Plan) -> Evaluation:
    evaluation = evaluate_plan(study, plan)
    return evaluate_plan(study, Plan.model_validate({kind.key: kind.existing(evaluation) for kind in kinds_of(study)}))


def _restarted(problem: Problem, starts: list[Evaluation]) -> Iterator[Evaluation]:
    """The best controls near those at rest and near each start's, then the starts as they are."""
    study, genomes = problem.study, [problem.nothing_bought(), *(start_from(problem.encoding, s.plan) for s in starts)]
    for genes in {genes.tobytes(): genes for genes in genomes}.values():
        candidates = Candidates(problem, kinds_of(study))  # A used one would recall its last answer.
        yield evaluate_plan(study, candidates.plan(candidates.best(genes[None])))
    yield from starts

"""Handing the search a study, with the kinds of decision and the solver that go with it."""

from collections.abc import Callable

from network.powerflow.cases import Allowance
from network.powerflow.interface import PowerFlow
from network.powerflow.solvers import solver_for
from planner.decisions.registry import kinds_of
from planner.evaluation.bounds import allowance_of, level_bounds
from planner.evaluation.suitability import check_network
from planner.search.candidates import Candidates
from planner.search.kind import problem_of
from planner.search.problem import Problem
from results.records.plan import Plan
from scenarios.study.study import Study


def problem_for(
    study: Study, jobs: int = 1, room_for: Plan | None = None, solver: type[PowerFlow] | None = None
) -> Problem:
    if solver is None:
        check_network(study)
    return problem_of(study, kinds_of(study), solver or solver_for(study.network), jobs, room_for, _allowance)


def _allowance(study: Study) -> Allowance | None:
    limits = study.spec.limits
    return allowance_of(study, level_bounds(study)) if limits.differ_by_place or limits.operating.unbalance else None


def candidates_of(study: Study, jobs: int, seed: int, check_time: Callable[[], object]) -> Candidates:
    return Candidates(problem_for(study, jobs), kinds_of(study), seed, check_time)


def completed(study: Study, plan: Plan, jobs: int = 1) -> Plan:
    """The equipment that a plan buys, with every control at its best."""
    candidates = Candidates(problem_for(study, jobs, room_for=plan), kinds_of(study))
    return candidates.plan(candidates.best(candidates.encoding.genes_of(plan)[None]))

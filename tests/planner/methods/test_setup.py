from itertools import product

import pytest

from network.powerflow.newton import NewtonRaphson
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.setup import completed, problem_for
from planner.search.run import search
from results.records.plan import Plan
from tests.planner.methods.comparison.small import least_cost, small_study
from tests.planner.search.small import Small, regulators


def test_the_search_runs_on_another_solver():
    study = small_study(sites=1, search={"population": 10, "stall_generations": 30})
    found = search(problem_for(study, solver=NewtonRaphson), kinds_of(study), seed=0)
    assert evaluate_plan(study, found.best).total_cost == pytest.approx(least_cost(study))


@pytest.mark.parametrize("kvar", [0, 800])
def test_a_completed_plan_keeps_its_banks_and_gets_the_best_taps(kvar):
    study, _ = regulators(Small(1))
    banks = [{"bus": study.bank_sites[0], "kvar": (kvar, kvar)}] * bool(kvar)
    schedules = ([{"name": study.controls[0].name, "position": at}] for at in product(range(-2, 3), repeat=2))
    every = [evaluate_plan(study, Plan(capacitors=banks, taps=taps)) for taps in schedules]
    found = completed(study, Plan(capacitors=banks))
    assert found.capacitors == Plan(capacitors=banks).capacitors
    assert evaluate_plan(study, found).total_cost == pytest.approx(min(one.total_cost for one in every if one.feasible))

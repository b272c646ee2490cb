"""Generators under binding limits, against SCIP and against a search of a fine grid."""

import numpy as np
import pytest

from planner.decisions.generators.dispatch.program import FLOW_TOLERANCE, DispatchProgram
from planner.decisions.generators.dispatch.successive import SuccessiveDispatch
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.exact.solve import solve_exactly
from planner.methods.setup import problem_for
from planner.planning import bare_plan
from planner.search.active_set import ActiveSet
from tests.planner.search.small import Small, dispatch_study


@pytest.mark.parametrize("seed", range(1, 8))
def test_no_plan_of_the_exact_method_is_cheaper(seed):
    study = dispatch_study(Small(seed))
    result, exact = bare_plan(study), solve_exactly(study)
    assert result.feasible == exact.proved
    if exact.proved:
        assert exact.bound.lower_bound <= result.total_cost <= evaluate_plan(study, exact.plan).total_cost + 0.1


@pytest.mark.parametrize("seed", range(12))
def test_one_generator_beats_every_point_of_a_grid(seed):
    small = Small(seed)
    factors = dict(zip(("pf_inject", "pf_absorb"), small.rng.choice([0, 0.8, 1], 2).tolist(), strict=True))
    unit = {"bus": small.buses[0], "p_max_kw": 1500, "s_max_kva": 1600, "price_per_mvah": small.rng.uniform(30, 100)}
    problem = problem_for(small.study(generators=[unit | factors], limits={"vm_min_pu": 0.945, "vm_max_pu": 1.005}))
    block, start = problem.encoding.block(GeneratorGenes), problem.encoding.at_every_level(problem.nothing_bought())
    found = SuccessiveDispatch(problem).optimise(start, settled=1e-5)
    p, q = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1500, 101), np.linspace(-1600, 1600, 101)))
    lowest = np.where(q > 0, factors["pf_inject"], factors["pf_absorb"])
    able = (np.hypot(p, q) <= 1600) & (p >= lowest * np.hypot(p, q))
    for level in range(2):
        cases = start.take([level] * able.sum())
        outputs = cases.of(block)._replace(p_kw=p[able, None], q_kvar=q[able, None])
        grid = problem.objective.solve(cases.with_part(block, outputs))
        if (grid.violation == 0).any():
            assert found.violation[level] == 0
            assert found.cost[level] <= grid.cost[grid.violation == 0].min() + 1e-3
        else:
            assert found.violation[level] <= 1.01 * grid.violation.min()


@pytest.mark.parametrize("seed", range(1, 8))
def test_slsqp_cannot_better_a_proved_dispatch(seed):
    problem = problem_for(dispatch_study(Small(seed)))
    found, proved = SuccessiveDispatch(problem).exactly(problem.encoding.at_every_level(problem.nothing_bought()))
    own = problem.objective.solve(found, tolerance=FLOW_TOLERANCE)
    assert proved.tolist() == (own.violation == 0).tolist()
    for level in np.flatnonzero(proved):
        start = found.take(np.array([level]))
        other = DispatchProgram(problem, ActiveSet(problem, start), start).solve()
        outcome = problem.objective.solve(other, tolerance=FLOW_TOLERANCE)
        assert outcome.violation[0] > 0 or own.cost[level] <= outcome.cost[0] + 0.01

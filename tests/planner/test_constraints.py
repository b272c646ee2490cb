import pickle
from itertools import product

import numpy as np
import pandapower
import pytest

import planner
from planner.constraints import constrained
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.setup import problem_for

BUSES, SIZES = [14, 24, 30], range(0, 1201, 300)
BANKS = planner.Study(
    network="baran-wu-33",
    limits={"vm_min_pu": 0.85},
    economics={"operation_factor": 1, "objective": "losses"},
    levels=[{"name": "peak", "load_factor": 1, "hours": 8760, "price_per_mwh": 20}],
    capacitors={"buses": BUSES, "module_kvar": 300, "fixed_cost": [900, 1700, 2600, 3400], "model": "constant-power"},
    search={"stall_generations": 30},
)


def little_kvar(flow):
    return 300 - flow.substation_kvar


@pytest.mark.parametrize("as_bool", [False, True])
def test_the_search_finds_the_cheapest_plan_that_keeps_a_constraint(as_bool):
    kvar = np.array(list(product(SIZES, repeat=3)))
    flows = planner.power_flows(BANKS.network, buses=BUSES, q_kvar=kvar)
    cost = np.array([0, 900, 1700, 2600, 3400])[kvar // 300].sum(axis=1) + flows.loss_kw * 8760 * 0.02
    kept = flows.vm_pu[:, 17] >= 0.95
    assert cost[kept].min() > cost.min()

    def far_end(flow):
        margin = flow.vm_pu[flow.buses.index(18)] - 0.95
        return margin >= 0 if as_bool else margin

    result = planner.plan(BANKS, constraints=[far_end])
    assert result.feasible and result.total_cost == pytest.approx(cost[kept].min())
    assert [one.limit for one in result.baseline.violations] == ["constraints.far_end"]
    assert any("far_end" in warning for warning in result.warnings)
    assert pickle.loads(pickle.dumps(result)).total_cost == result.total_cost


def test_evaluate_names_a_broken_constraint_and_shows_it_pandapowers_flow():
    seen = []
    result = planner.evaluate(BANKS, {}, constraints={"vars": little_kvar, "seen": lambda flow: not seen.append(flow)})
    pandapower.runpp(net := result.to_pandapower(0), numba=False)
    (broken,) = result.violations
    assert not result.feasible and (broken.limit, broken.level) == ("constraints.vars", "peak")
    assert broken.value == pytest.approx(300 - 1e3 * net.res_ext_grid.q_mvar.sum(), abs=1e-3)
    assert seen[0].vm_pu == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    with pytest.raises(ValueError, match="read-only"):
        seen[0].vm_pu[0] = 1
    assert planner.evaluate(result.study, {}).feasible


@pytest.mark.parametrize("name", ["sao-vicente", "ieee-13"])
def test_the_search_and_the_evaluation_show_the_same_flow(name):
    seen = {}
    study = planner.load_study(name, {"limits.max_loading_percent": 80})
    study = constrained(study, lambda flow: not seen.update({flow.level: flow}))
    problem = problem_for(study)
    settings = problem.encoding.at_every_level(problem.encoding.repair(problem.encoding.upper[None] // 3))
    problem.objective.solve(settings)
    searched = dict(seen)
    evaluate_plan(study, problem.encoding.plan(settings))
    for level, flow in seen.items():
        assert flow is not searched[level] and flow.branches
        for key in ("vm_pu", "vm_max_pu", "loading_percent", "loss_kw", "substation_kw", "substation_kvar"):
            assert getattr(searched[level], key) == pytest.approx(getattr(flow, key), rel=1e-5, abs=1e-4)


def test_the_polish_and_the_baseline_run_generators_up_to_a_constraint():
    study = planner.load_study("pereira-69", {"search.max_generations": 10, "search.alternatives": 0})
    result = planner.plan(study, constraints=lambda flow: flow.substation_kw - 3000 if flow.level == "peak" else True)
    for plan in (result, result.baseline):  # The generators are cheaper, and without it the peak takes 2,873 kW.
        assert 3000 <= plan.levels[-1].substation_kw < 3000.01


@pytest.mark.parametrize(
    ("constraint", "says"),
    [
        (lambda flow: flow.volts, "constraints.1: at peak it raised AttributeError"),
        (lambda flow: np.nan, "at peak it returned nan"),
        (lambda flow: None, "at peak it returned None"),
        (lambda flow: flow.vm_pu - 0.9, r"returned an array; take its \.min"),
        (0.95, "constraints.1: must be a function"),
    ],
)
def test_a_wrong_constraint_is_named(constraint, says):
    for run in (planner.plan, lambda study, **options: planner.evaluate(study, {}, **options)):
        with pytest.raises(planner.InputError, match=says):
            run(BANKS, constraints=[constraint])

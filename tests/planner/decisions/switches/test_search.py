"""The radial topologies, the compiled model of their flows, and what a plan must not do with them."""

import math
from itertools import combinations

import numpy as np
import pandapower as pp
import pytest

import planner
from network.powerflow.cases import CaseBatch
from network.powerflow.variants import Variants
from planner.decisions.switches.search.fit import fitted
from planner.decisions.switches.search.genes import SwitchGenes
from planner.decisions.switches.search.kernel import Effort, Elite, move_open_points
from planner.decisions.switches.search.loops import Loops
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.setup import problem_for
from planner.planning import bare_plan
from planner.search.operators.radial_view import radial_view
from planner.search.works import Works
from results.records.plan import Plan
from tests.planner.decisions.two_feeders import FACTORS, LINES, loss_kw, net, solved, study_of
from tests.planner.unbalanced import small

FREE = {"switches": {"switchable": "all"}}
# The way to the regulator is long, so feeding all through the tie would lose least.
BEHIND = (
    small.HEAD
    + """
New Line.long bus1=sub bus2=before linecode=three length=9
New Transformer.reg phases=3 buses=[before after] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.01 %loadloss=0.01
New RegControl.reg transformer=reg winding=2 vreg=120 band=2 ptratio=60
New Line.short bus1=after bus2=end linecode=three length=0.5
New Line.tie bus1=sub bus2=end linecode=three length=0.5 enabled=no
New Load.before bus1=before kv=12.47 kw=900 kvar=300 vminpu=0.7
New Load.after bus1=after kv=12.47 kw=300 kvar=100 vminpu=0.7
New Load.end bus1=end kv=12.47 kw=300 kvar=100 vminpu=0.7
"""
    + small.TAIL
)


def is_radial(opened):
    """By the rank of the incidence matrix, without the substations."""
    incidence = np.array([np.eye(11)[start] - np.eye(11)[end] for start, end in LINES])
    closed = np.delete(np.delete(incidence, list(opened), axis=0), [0, 6], axis=1)
    return len(closed) == np.linalg.matrix_rank(closed) == 9


def in_pandapower(opened, factor):
    changed = net()
    changed.line["in_service"] = ~changed.line.index.isin(opened)
    changed.load["scaling"] = factor
    return loss_kw(solved(changed))


def test_any_wish_is_repaired_to_a_radial_topology_and_a_radial_one_is_kept():
    loops = Loops(study_of(**FREE).network)
    assert loops.count == 2
    for wanted in (own for count in range(4) for own in combinations(range(len(LINES)), count)):
        opened = tuple(loops.radial(wanted).tolist())
        assert is_radial(opened)
        assert (opened == wanted) == is_radial(wanted)
    assert loops.radial(()).tolist() == [9, 10]


def test_the_kernels_flows_are_pandapowers():
    problem = problem_for(study_of(**FREE))
    block, view = problem.encoding.block(SwitchGenes), radial_view(problem, problem.nothing_bought())
    feeder, tree = fitted(view, block, np.array([9, 10]), 1, math.inf)
    elite = Elite(np.full(3, np.inf), np.zeros((3, 2), np.int64), np.zeros(3, np.int64))
    move_open_points(feeder, tree, Effort(np.zeros(0, np.int64), np.zeros(0), 1.0, 0.0, 5), elite)
    for score, opened in zip(elite.score, elite.open, strict=True):
        expected = sum(5 * 4380 * 0.1 * in_pandapower(opened, factor) for factor in FACTORS)
        assert score == pytest.approx(expected, rel=1e-3)  # The model holds the lines' charging where it was.


def test_a_batch_of_variants_has_each_ones_flow_and_one_without_supply_diverges():
    study = study_of(**FREE)
    levels, works = problem_for(study).levels, Works()

    def prepare(opened):
        return levels.solver_of(Works(works.changes._replace(open=tuple(opened.tolist()))).built(study))

    opened, level = np.array([[4, 10], [0, 5], [3, 9], [4, 10]]), np.array([1, 1, 1, 0])
    flows = Variants(levels.power_flow, prepare).solve(CaseBatch(level, variant=opened))
    assert flows.converged.tolist() == [True, False, True, True]
    expected = [in_pandapower(opened[case], FACTORS[level[case]]) for case in (0, 2, 3)]
    assert 1e3 * flows.loss_mw[flows.converged] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_free_change_that_gains_nothing_is_not_made(seed):
    ring = pp.create_empty_network()
    pp.create_buses(ring, 6, 11)
    pp.create_ext_grid(ring, 0)
    pp.create_lines_from_parameters(ring, range(6), [1, 2, 3, 4, 5, 0], 1, 0.6, 0.4, 0, 0.2)
    pp.create_loads(ring, [1, 5], 0.5, 0.2)
    ring.line.loc[2, "in_service"] = False
    assert bare_plan(study_of(ring, **FREE), seed=seed).switching_orders == []


def test_a_feeders_own_regulator_is_not_fed_from_behind(tmp_path):
    study = small.study_of(path := small.written(tmp_path, BEHIND), capacitors=None, **FREE)
    (violation,) = evaluate_plan(study, Plan(open_branches=["long"])).violations
    assert (violation.limit, violation.where) == ("backfeed", "transformer.reg")
    problem = problem_for(study)
    assert problem.score(problem.encoding.genes_of(Plan(open_branches=["line.long"]))[None]).violation[0] > 0

    result = bare_plan(study)
    assert result.open_branches == ["line.short"]
    assert result.total_cost < evaluate_plan(study, Plan()).total_cost
    held = study.changed({"network": {"source": str(path), "disable": ["RegControl.reg"]}})
    assert bare_plan(held).open_branches == ["line.long"]


def test_reversing_a_regulator_that_the_plan_sets_warns():
    study = study_of(**FREE, regulators=[{"from_bus": 3, "to_bus": 4}])

    def warns(*opened):
        return any(
            "reverses the flow through regulator" in one
            for one in planner.evaluate(study, {"open_branches": opened}).warnings
        )

    assert warns("line 2", "line 10")
    assert not warns("line 4", "line 10")

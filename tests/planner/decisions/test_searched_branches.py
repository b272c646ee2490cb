"""Switches, regulators and conductors in the search, against enumeration, pandapower and OpenDSS."""

import math
from itertools import product

import pandapower as pp
import pytest

import planner
from planner.exporting import level_script
from planner.methods.genetic import search_study
from planner.planning import bare_plan
from tests.enumeration import least_cost_of
from tests.opendss import compiled
from tests.planner.decisions.two_feeders import HEAVY
from tests.planner.decisions.weak_feeders import WeakFeeder
from tests.planner.unbalanced import small

NEW_KINDS = ("switches", "regulators", "conductors")
MENDABLE = (1, 2)  # seeds of feeders that break a limit today, and that each kind alone can mend


def planned_as_enumerated(feeder):
    result, least = bare_plan(feeder.study()), feeder.least_cost()
    assert least < math.inf
    assert result.feasible
    assert result.total_cost == pytest.approx(least, rel=1e-7)
    # The search counts a trifle for each switch that it changes.
    assert result.search.history[-1].cost == pytest.approx(result.total_cost, rel=1e-5)
    return result


@pytest.mark.parametrize(("kind", "banks", "seed"), list(product(NEW_KINDS, [(), ("banks",)], MENDABLE)))
def test_each_kind_alone_and_with_banks(kind, banks, seed):
    planned_as_enumerated(WeakFeeder(seed, (kind, *banks)))


@pytest.mark.parametrize(
    "feeder",
    [
        WeakFeeder(18, ("switches", "banks"), "meshed"),
        WeakFeeder(1, ("switches", "conductors"), "collapsed"),
        WeakFeeder(10, ("regulators", "conductors")),
        WeakFeeder(0, ("regulators",), regulators=2),
    ],
    ids=["meshed today", "diverges today", "one kind must make room in the budget", "two regulators"],
)
def test_harder_studies(feeder):
    planned_as_enumerated(feeder)


def test_all_kinds_together_and_their_export(tmp_path):
    result = planned_as_enumerated(WeakFeeder(14, (*NEW_KINDS, "banks")))
    assert result.switching_orders and result.regulators and result.conductors
    pp.runpp(net := result.to_pandapower(0), numba=False, tolerance_mva=1e-9)
    (path := tmp_path / "plan.dss").write_bytes(level_script(result, 0).data)
    in_pandapower = 1e3 * (net.res_ext_grid.p_mw.sum() - net.res_load.p_mw.sum())
    assert [in_pandapower, small.loss_kw(compiled(path))] == pytest.approx([result.levels[0].loss_kw] * 2, rel=1e-4)


def test_greedy_takes_each_kind_on():
    for kind in NEW_KINDS:
        feeder = WeakFeeder(MENDABLE[0], (kind,))
        (greedy,) = planner.compare(feeder.study(), methods=["greedy"]).methods
        assert greedy.total_cost == pytest.approx(feeder.least_cost(), rel=1e-7)


def test_a_regulator_lowers_the_voltage_of_loads_that_fall_with_it(tmp_path):
    path = small.written(tmp_path, small.FOUR_WIRES.replace("vminpu=0.7", "model=2"))
    offer = {"catalogue": [{"name": "unit", "cost": 100, "steps": 4, "step_percent": 2}]}
    study = small.study_of(path, capacitors=None, new_regulators=offer, levels=small.LEVELS[1:])
    plans = [
        {"regulators": [{"branch": line, "position": [position]}]}
        for line, position in product(["trunk", "tail"], range(-4, 5))
    ]
    result = bare_plan(study)
    assert result.total_cost == pytest.approx(least_cost_of(study, [{}, *plans]), rel=1e-9)
    assert result.regulators[0].position[0] < 0


def test_conductors_on_an_unbalanced_feeder(tmp_path):
    offer = {"catalogue": [HEAVY], "stretches": [["trunk"], ["tail"], ["lateral"]]}
    study = small.study_of(small.written(tmp_path), capacitors=None, reconductoring=offer)
    choices = product(*([[], [{"branch": line, "conductor": "heavy"}]] for (line,) in offer["stretches"]))
    least = least_cost_of(study, [{"conductors": [one for own in choice for one in own]} for choice in choices])
    assert planner.evaluate(study, search_study(study).best).total_cost == pytest.approx(least, rel=1e-9)

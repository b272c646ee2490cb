"""Transformers in parallel move together."""

import itertools

import pandapower as pp
import pytest

import planner
from tests.planner.advice import substation
from tests.planner.advice.substation import FACTOR, LEVELS, PRICE

BOTH = [{"transformer": "trafo 0"}, {"transformer": "trafo 1"}]
LIMITS = {"vm_min_pu": 0.9, "vm_max_pu": 1.04}


def twins():
    net = substation.net()
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=0)
    return net


def least_cost(pairs):
    total, net = 0, twins()
    for factor, hours in LEVELS.values():
        net.load["scaling"], losses = factor, []
        for net.trafo["tap_pos"] in pairs:
            pp.runpp(net, numba=False, tolerance_mva=1e-10)
            if net.res_bus.vm_pu.max() <= LIMITS["vm_max_pu"]:
                losses.append(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
        total += FACTOR * PRICE * hours * min(losses)
    return total


@pytest.mark.parametrize("listed", [BOTH, BOTH[1:]], ids=["both listed", "one listed"])
def test_the_search_and_the_exact_method_give_them_one_tap(listed):
    study = substation.study(twins(), tap_changers=listed, limits=LIMITS)
    result, (exact,) = planner.plan(study), planner.compare(study, methods=["exact"], time_limit=20).methods
    for plan in (result.plan, exact.plan):
        assert len(plan.taps) == 2 and plan.taps[0].position == plan.taps[1].position
    cost = least_cost([[tap, tap] for tap in range(-5, 4)])
    assert [result.total_cost, exact.total_cost] == pytest.approx([cost, cost], rel=1e-6)
    assert len(result.controllers) <= 1


def test_a_study_can_free_them():
    study = substation.study(twins(), tap_changers=[one | {"independent": True} for one in BOTH], limits=LIMITS)
    assert [gang.members for gang in study.gangs] == [(0,), (1,)]
    pairs = list(map(list, itertools.product(range(-3, 1), repeat=2)))
    assert planner.plan(study).total_cost == pytest.approx(least_cost(pairs), rel=1e-6)


def test_a_stored_plan_with_different_taps_is_priced_as_it_is_with_a_warning():
    plan = {"taps": [{"name": "trafo 0", "position": -2}, {"name": "trafo 1", "position": 0}]}
    result = planner.evaluate(substation.study(twins(), tap_changers=BOTH, limits=LIMITS), plan)
    assert result.total_cost == pytest.approx(least_cost([[-2, 0]]), rel=1e-6)
    assert any("trafo 0 and trafo 1 are in parallel, but have different taps" in one for one in result.warnings)

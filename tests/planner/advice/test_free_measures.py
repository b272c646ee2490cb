import tomllib

import pandapower as pp
import pytest

import planner
from planner.advice import advise
from results import advice, headline
from tests.planner.advice.substation import BANKS, TAPS, cost, net, study


def test_a_frozen_tap_is_named_with_the_saving_that_pandapower_finds():
    result = planner.plan(study())
    free = result.free_measures
    assert (free.devices, tomllib.loads(free.toml)) == (["trafo 0"], {"tap_changers": TAPS})
    assert free.saving == pytest.approx(cost([0]) - cost(), rel=1e-6)
    assert f"Freeing it saves at least {free.saving:,.0f}, with nothing bought." in advice.free_measures(result)
    assert headline.tone(result) == "caution"


def test_adding_the_lines_saves_at_least_what_was_said(tmp_path):
    result = planner.plan(study(capacitors=BANKS))
    freed = planner.plan(result.study.changed(tomllib.loads(result.free_measures.toml)))
    assert freed.free_measures is None
    assert result.total_cost - freed.total_cost >= result.free_measures.saving - 0.01 > 0
    stored = planner.load_result(result.save(tmp_path / "run", report=False))
    assert (stored.free_measures, stored.binding) == (result.free_measures, result.binding)


def test_freeing_can_make_a_study_feasible():
    result = planner.plan(study(limits={"vm_min_pu": 0.96}))
    assert not result.feasible and result.free_measures.makes_feasible
    assert result.free_measures.total_cost == pytest.approx(cost(vm_min_pu=0.96), rel=1e-6)
    assert "makes the study feasible" in advice.free_measures(result)


def test_a_bad_purchase_is_no_gain_of_freeing():
    dear = study(capacitors=BANKS | {"fixed_cost": [1e7, 2e7]})
    result = planner.evaluate(dear, {"capacitors": [{"bus": 3, "kvar": 600}]})
    assert result.free_measures.saving == pytest.approx(cost([0]) - cost(), rel=1e-6)


def test_only_shunts_that_can_be_switched_are_named():
    network = net()
    pp.create_shunt(network, 2, -0.3)
    pp.create_shunt(network, 3, -0.3, step=0, max_step=3)
    free = planner.plan(study(network, tap_changers=TAPS)).free_measures
    assert tomllib.loads(free.toml) == {"installed_banks": [{"shunt": "shunt 1"}]}
    assert free.saving > 0


def test_of_many_devices_those_at_the_highest_voltage_are_tried():
    network = net()
    for _ in range(10):
        pp.create_transformer(network, 3, pp.create_bus(network, 0.4), "0.4 MVA 20/0.4 kV", tap_pos=0)
    free = planner.plan(study(network)).free_measures
    assert (free.devices[0], len(free.devices), free.untried) == ("trafo 0", 8, 3)


def test_advice_that_fails_leaves_the_plan_standing(monkeypatch):
    monkeypatch.setattr(advise, "free_measures", lambda *_, **__: 1 / 0)
    result = planner.plan(study())
    assert result.feasible and result.free_measures is None
    assert "ZeroDivisionError" in result.warnings[-1]

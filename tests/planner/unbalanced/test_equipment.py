"""Where equipment connects on an unbalanced feeder, and what it does there. Expected values come from OpenDSS."""

import numpy as np
import pandas as pd
import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from tests.planner.unbalanced.small import (
    BANKS,
    FACTORS,
    FOUR_WIRES,
    TAIL,
    THREE_WIRES,
    in_opendss,
    loss_kw,
    study_of,
    written,
)

GENERATOR = {"bus": "spur", "p_max_kw": 200, "pf_inject": 0.8, "price_per_mwh": 0}
SAME = 1e-5  # of the losses


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return written(tmp_path_factory.mktemp("small"))


def evaluated(study, **plan):
    return evaluate_plan(study, *read_plan(plan, study))


def assert_same_losses(evaluation, path, *commands):
    expected = [loss_kw(in_opendss(path, factor, *commands)) for factor in FACTORS]
    assert [state.loss_kw for state in evaluation.levels] == pytest.approx(expected, rel=SAME)


def test_candidates_are_the_three_phase_primary_buses_unless_the_study_asks_for_more(path):
    study = study_of(path)
    assert set(study.bank_sites) == {"reg", "mid", "end"}
    assert set(study.changed({"capacitors.laterals": True}).bank_sites) == {"reg", "mid", "end", "spur"}
    assert study.changed({"capacitors.buses": ["House"]}).bank_sites == ("house",)


@pytest.mark.parametrize(
    ("bus", "connection", "phases", "element"),
    [
        ("end", None, [1, 2, 3], "bus1=end kv=12.47"),
        ("end", "delta", [1, 2, 3], "bus1=end kv=12.47 conn=delta"),
        ("spur", "delta", [2], f"bus1=spur.2 phases=1 kv={12.47 / 3**0.5}"),
    ],
)
def test_a_bank_takes_the_phases_of_its_bus(path, bus, connection, phases, element):
    study = study_of(path, capacitors={**BANKS, "laterals": True, "connection": connection})
    found = evaluated(study, capacitors=[{"bus": bus, "kvar": 300}])
    assert_same_losses(found, path, f"New Capacitor.new {element} kvar=300")
    assert (found.capacitors[0].phases, found.capacitors[0].connection) == (
        phases,
        "delta" if "delta" in element else "wye",
    )


def test_a_bank_on_three_wires_is_in_delta(tmp_path):
    path = written(tmp_path, THREE_WIRES)
    found = evaluated(study_of(path), capacitors=[{"bus": "end", "kvar": 600}])
    assert_same_losses(found, path, "New Capacitor.new bus1=end kv=4.16 conn=delta kvar=600")
    assert found.capacitors[0].connection == "delta"


def test_a_generator_on_a_lateral(path):
    found = evaluated(study_of(path, generators=[GENERATOR]), generators=[{"bus": "spur", "p_kw": 150, "q_kvar": 60}])
    assert_same_losses(found, path, "New Generator.new bus1=spur.2 phases=1 kv=7.2 kw=150 kvar=60")


def test_a_plan_takes_over_one_regulator_and_a_capacitor_and_leaves_the_others_to_their_controls(path):
    study = study_of(path, tap_changers=[{"transformer": "Reg2"}], installed_banks=[{"shunt": "Capacitor.OLD"}])
    found = evaluated(
        study,
        taps=[{"name": "transformer.reg2", "position": 9}],
        installed_banks=[{"name": "capacitor.old", "steps": 0}],
    )
    assert_same_losses(
        found, path, "Disable RegControl.reg2", "Transformer.reg2.wdg=2 tap=1.05625", "Disable Capacitor.old"
    )
    assert list(found.levels[0].by_phase.own_taps) == ["transformer.reg1", "transformer.reg3"]


def test_a_capacitor_that_a_plan_cannot_model_is_refused(tmp_path):
    script = FOUR_WIRES.replace(TAIL, "New Capacitor.odd bus1=end bus2=end.4.4.4 kv=12.47 kvar=300\n" + TAIL)
    with pytest.raises(planner.InputError, match=r"capacitor\.odd is not a bank of equal steps"):
        study_of(written(tmp_path, script), installed_banks=[{"shunt": "odd"}])


def test_a_regulator_with_new_settings_rests_where_opendss_does(path):
    setting = {"set_point_v": 121, "band_v": 1.5, "ldc_r_v": 4, "ldc_x_v": 6, "ct_primary_a": 200}
    study = study_of(path, tap_changers=[{"transformer": "reg2"}])
    found = evaluated(study, controllers=[{"kind": "tap", "device": "transformer.reg2", **setting}])
    assert_same_losses(
        found, path, f"RegControl.reg2.vreg=121 band=1.5 r=4 x=6 ctprim=200 ptratio={12470 / 3**0.5 / 120}"
    )


def test_the_saving_from_neutral_taps(path):
    found = planner.evaluate(study_of(path), {"capacitors": [{"bus": "end", "kvar": 600}]})
    neutral, bank = (
        [f"Transformer.reg{n}.wdg=2 tap=1" for n in (1, 2, 3)],
        "New Capacitor.new bus1=end kv=12.47 kvar=600",
    )
    saved_kw = sum(
        loss_kw(in_opendss(path, f, *neutral)) - loss_kw(in_opendss(path, f, *neutral, bank)) for f in FACTORS
    )
    assert found.neutral_start.saving == pytest.approx(saved_kw * 4380 * 0.1 * 5 - 2500, rel=1e-4)
    assert found.neutral_start.saving_as_given == pytest.approx(found.appraisal.npv)
    assert abs(found.neutral_start.saving - found.appraisal.npv) > 1


def test_controls_that_hunt_get_a_warning(tmp_path):
    hunter = "New Capacitor.big bus1=end kv=12.47 kvar=900\n"
    hunter += "New CapControl.big capacitor=big element=Line.tail type=kvar on=300 off=200\n"
    script = FOUR_WIRES.replace(TAIL, hunter + TAIL.removesuffix("Solve\n"))
    (warning,) = evaluated(study_of(written(tmp_path, script))).warnings
    assert "own controls never come to rest at level 1 and level 2" in warning


def test_a_replay_prices_each_step(path):
    load = np.tile(np.linspace(0.4, 1, 6), 4)
    profile = {"source": pd.DataFrame({"hour": range(24), "load_factor": load}), "price_per_mwh": 100, "levels": 3}
    study = study_of(path, levels=None, profile=profile, limits={"existing": "no-worse"})
    found = planner.evaluate(study, {"capacitors": [{"bus": "end", "kvar": 300}]})
    bank = "New Capacitor.new bus1=end kv=12.47 kvar=300"
    assert found.replay.trace.loss_kw[:6] == pytest.approx(
        [loss_kw(in_opendss(path, f, bank)) for f in load[:6]], rel=SAME
    )
    assert found.baseline.feasible
    assert not planner.evaluate(study.changed({"limits.existing": "fix"}), {}).feasible

"""Controllers in a plan file."""

import pytest

import planner
from tests.scenarios.studies import BANKS, LEVEL, study_with

STAGE = {"kvar": 300, "on": 250, "off": -150}
BANK = {"kind": "bank", "device": "new bank at 30", "sensed": "kvar", "branch": "branch 29-30", "stages": [STAGE]}
TAP = {"kind": "tap", "device": "regulator 5-6", "set_point_v": 120, "band_v": 2}
INVERTER = {"kind": "inverter", "device": "generator at 18", "power_factor": 0.95, "vars": "absorb"}
CURVE = [{"vm_pu": 0.95, "q_kvar": -10}, {"vm_pu": 1.05, "q_kvar": 10}]


def evaluated(*controllers):
    study = study_with(
        levels=[LEVEL | {"solar_factor": 1}],
        limits={"vm_min_pu": 0.9},
        capacitors=BANKS,
        regulators=[{"from_bus": 5, "to_bus": 6}],
        generators=[{"bus": 18, "kind": "solar", "p_max_kw": 100, "s_max_kva": 120, "pf_absorb": 0.9}],
    )
    bank = {"bus": 30} if controllers[0].get("kind") == "bank" else {"bus": 30, "kvar": 300}
    return planner.evaluate(study, {"capacitors": [bank], "controllers": list(controllers)})


def test_a_device_without_a_schedule_is_where_its_controller_comes_to_rest(tmp_path):
    result = evaluated(BANK, TAP, INVERTER)
    assert result.capacitors[0].kvar == [300] and result.investment == BANKS["switched_cost"][0]
    assert result.levels[0].vm_pu[6 - 1] == pytest.approx(1, abs=1 / 120)
    assert result.generators[0].q_kvar == pytest.approx([-32.87], abs=0.01)
    stored = planner.load_result(result.save(tmp_path / "run", report=False))
    assert stored.controllers == result.controllers and len(stored.tables()["controllers"]) == 3


@pytest.mark.parametrize(
    ("controller", "says"),
    [
        (BANK | {"branch": "branch 1-2"}, "senses only at its own pole"),
        (BANK | {"branch": None}, "branch: missing"),
        (BANK | {"stages": [STAGE | {"off": 250}]}, "on (250) must be above off (250)"),
        (BANK | {"stages": [STAGE, STAGE | {"on": 100}]}, "stages[2]"),
        (BANK | {"stages": [STAGE | {"kvar": 600}]}, "must give the sizes that the bank passes"),
        (TAP | {"device": "regulator 5-7"}, "regulator 5-6"),
        (TAP | {"bus": 18}, "senses at bus 6"),
        (TAP | {"ldc_r_v": 3}, "ct_primary_a: missing"),
        (TAP | {"set_point_v": 1.02}, "set_point_v"),
        (TAP | {"kind": "relay"}, "controllers[1]"),
        (INVERTER | {"vars": None}, '"supply" or "absorb"'),
        (INVERTER | {"power_factor": None, "vars": None, "volt_var": CURVE}, "q_kvar must not"),
    ],
)
def test_a_controller_that_cannot_be_set_up_is_refused(controller, says):
    with pytest.raises(planner.InputError) as refusal:
        evaluated(controller)
    assert says in str(refusal.value)


def test_a_device_has_one_controller():
    with pytest.raises(planner.InputError, match="regulator 5-6"):
        evaluated(TAP, TAP | {"band_v": 3})

"""Limits by phase, by voltage level and on unbalance. Expected values come from OpenDSS."""

import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.baseline import baseline_plan
from planner.planning import bare_plan
from tests.planner.unbalanced.small import (
    BANKS,
    FOUR_WIRES,
    THREE_WIRES,
    WIDE,
    in_opendss,
    study_of,
    unbalance_percent,
    volts,
    written,
)

PHASE_VOLTS = 12470 / 3**0.5


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return written(tmp_path_factory.mktemp("small"))


def breach(path, **limits):
    """The one at full load if nothing is bought."""
    found = evaluate_plan(study_of(path, limits={**WIDE, **limits}), planner.Plan())
    (worst,) = (one for one in found.violations if one.level == "level 2")
    return worst


def test_each_voltage_level_has_its_own_limits(path):
    expected, secondaries = volts(in_opendss(path, 1)), {"voltage_kv": 0.208, "vm_min_pu": 0.8}
    assert breach(path, vm_min_pu=0.99).where.startswith("bus house")
    primary = breach(path, vm_min_pu=0.99, by_voltage=[secondaries])
    assert primary.where == "bus spur (phase 2)"
    assert primary.value == pytest.approx(abs(expected["spur.2"]) / PHASE_VOLTS, abs=1e-6)
    secondary = breach(path, by_voltage=[secondaries | {"vm_min_pu": 0.98}])
    assert "below the vm_min_pu of its voltage level (0.98)" in secondary.message


def test_on_three_wires_limits_hold_between_phases(tmp_path):
    path = written(tmp_path, THREE_WIRES)
    v, worst = volts(in_opendss(path, 1)), breach(path, vm_min_pu=0.99)
    lowest, phases = min((abs(v[f"end.{a}"] - v[f"end.{b}"]) / 4160, f"{a}-{b}") for a, b in ("12", "23", "31"))
    assert (worst.where, worst.value) == (f"bus end (phases {phases})", pytest.approx(lowest, abs=1e-6))


@pytest.mark.parametrize("seed", range(3))
def test_a_dear_generator_on_a_lateral_runs_just_enough_to_keep_the_limit_on_unbalance(path, seed):
    circuit = in_opendss(path, 1)
    today, bus = max((unbalance_percent(circuit, bus), bus) for bus in ("sub", "reg", "mid", "end"))
    worst = breach(path, max_unbalance_percent=0.9 * today)
    assert (worst.where, worst.value) == (f"bus {bus}", pytest.approx(today, abs=1e-4))
    dear = [{"bus": "spur", "p_max_kw": 400, "price_per_mwh": 500}]
    limits = {**WIDE, "max_unbalance_percent": 0.9 * today}
    found = bare_plan(study_of(path, limits=limits, capacitors=None, generators=dear), seed=seed)
    assert found.feasible
    running = f"New Generator.new bus1=spur.2 phases=1 kv=7.2 kw={found.generators[0].p_kw[1]} kvar=0 vminpu=0.7"
    assert 0.89 * today < unbalance_percent(in_opendss(path, 1, running), bus) <= 0.9 * today + 1e-4


def test_an_overloaded_service_transformer_bars_every_plan_unless_it_may_stay_so(path):
    study = study_of(path, limits={"vm_min_pu": 0.8}, capacitors={**BANKS, "max_sites": 1})
    assert planner.plan(study).feasible_if_no_worse
    found = planner.plan(study.changed({"limits.existing": "no-worse"}))
    assert found.feasible
    assert found.capacitors
    assert [one.where for one in found.existing_violations] == ["transformer.service"]
    assert found.existing_violations[0].value <= found.baseline.existing_violations[0].value
    assert bare_plan(study.changed({"limits.ratings": False})).feasible


@pytest.mark.parametrize(
    ("sections", "fault"),
    [
        (
            {"limits": {"by_voltage": [{"voltage_kv": 0.24, "vm_min_pu": 0.9}]}},
            r"no bus at 0.24 kV \(it has 0.208, 12.47",
        ),
        ({"limits": {"by_voltage": [{"voltage_kv": 0.208}]}}, "give vm_min_pu, vm_max_pu or both"),
        ({"limits": {"by_voltage": [{"voltage_kv": 0.208, "vm_min_pu": 1.1}]}}, r"must be below vm_max_pu \(1.05\)"),
        ({"limits": {"by_voltage": [{"voltage_kv": 0.208, "vm_min_pu": 0.9}] * 2}}, "an earlier entry has too"),
        ({"limits": {"ratings": False, "max_loading_percent": 80}}, "cannot stand beside ratings = false"),
        ({"capacitors": {**BANKS, "voltage_kv": 0.208}}, "laterals = true adds"),
        ({"capacitors": {**BANKS, "buses": ["end"], "laterals": True}}, 'laterals is for buses = "all"'),
    ],
)
def test_bad_input(path, sections, fault):
    with pytest.raises(planner.InputError, match=fault):
        study_of(path, **sections)


def test_a_baseline_that_cannot_keep_a_limit_does_not_save_by_breaking_it_further(tmp_path):
    path = written(tmp_path, FOUR_WIRES.replace("vminpu=0.7", "model=2"))
    taps = [{"transformer": f"reg{phase}"} for phase in (1, 2, 3)]
    study = study_of(path, limits={"ratings": False}, tap_changers=taps, search={"max_generations": 10})
    baseline = evaluate_plan(study, baseline_plan(study, seed=0, jobs=1))
    assert not baseline.feasible
    assert baseline.levels[1].vm_min_pu >= min(in_opendss(path, 1).AllBusVmagPu) - 1e-5

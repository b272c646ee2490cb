"""Plans for a profile hold at every step under their own controllers, as OpenDSS confirms."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner.methods import year
from results import headline
from results.files.result_file import write_result
from tests.opendss import run_year
from tests.public_data import public
from tests.random_feeders import random_feeder
from tests.scenarios.studies import profile_study, table

HOURS = np.arange(24 * 10)
LOAD = (0.62 + 0.3 * np.sin(HOURS * np.pi / 12 - 3) + 0.08 * np.sin(HOURS / 17)).round(3)
SUN = (np.sin(HOURS * np.pi / 12 - np.pi / 2).clip(0) * (0.7 + 0.3 * np.cos(HOURS / 23))).round(3)
MODULES = {"module_kvar": 300, "fixed_cost": [3000, 3750, 4500], "switched_cost": [5000, 5950, 6800]}
SOLAR = {"bus": 18, "kind": "solar", "p_max_kw": 1800, "curtailable": False}
REGULATOR = [{"from_bus": 5, "to_bus": 6}]


def ten_days(folder, **sections):
    sunny = "generators" in sections
    defaults = {"economics": {"objective": "losses", "operation_factor": 6}, "search": {"stall_generations": 20}}
    text = table("load_factor" + ",solar_factor" * sunny, LOAD, *[SUN] * sunny)
    return profile_study(folder, text, keys={"levels": 4, "step_minutes": 60}, **defaults | sections)


def in_opendss(cli, result):
    write_result(result, Path("run/result.json"))
    assert cli("export", "run", "--out", "year.dss", "--overwrite").status == 0
    run = run_year("year.dss")
    assert run.loss_kw.sum() == pytest.approx(sum(result.replay.trace.loss_kw), rel=1e-5)
    return run


def steps_outside(run, result):
    limits = result.study.spec.limits
    return run.hours_outside(limits.vm_min_pu - 2e-6, limits.vm_max_pu + 2e-6)


@pytest.mark.parametrize(("name", "most"), [("year-33", np.inf), ("year-33-pv", 124_143), ("year-simbench", np.inf)])
def test_studies_with_simbench_profiles_hold_all_year(cli, name, most):
    result = planner.plan(public("cases", "plans", name, "study.toml"))
    assert result.feasible and result.replay.hours_outside_limits == 0
    assert result.total_cost == result.replay.total_cost <= most
    assert bool(result.investment) == (result.appraisal.npv != 0)
    assert steps_outside(in_opendss(cli, result), result) == 0


def test_settings_found_elsewhere_cost_what_opendss_says():
    tap = {"kind": "tap", "device": "regulator 5-6", "set_point_v": 118.8, "band_v": 2}
    plan = {
        "capacitors": [{"bus": 13, "kvar": 150}, {"bus": 30, "kvar": 450}],
        "controllers": [tap | {"ldc_r_v": 3.6, "ct_primary_a": 45.6}],
    }
    result = planner.evaluate(public("cases", "plans", "year-33-pv", "study.toml"), plan)
    assert result.feasible and result.total_cost == pytest.approx(124_143, abs=3)
    assert result.replay.switchings[0].per_year == pytest.approx(6317, rel=0.005)


@pytest.mark.parametrize(
    "sections",
    [
        {"capacitors": MODULES | {"buses": [14, 17, 30, 32]}},
        {"generators": [SOLAR], "regulators": REGULATOR},
        {"generators": [SOLAR | {"s_max_kva": 2000, "pf_inject": 0.9, "pf_absorb": 0.9}], "limits": {"vm_min_pu": 0.9}},
        {"generators": [SOLAR | {"curtailable": True}], "limits": {"vm_min_pu": 0.9, "vm_max_pu": 1.02}},
        {"installed_banks": [{"bus": bus, "step_kvar": 400, "steps": 3} for bus in (14, 30)]},
    ],
    ids=["new banks", "regulator", "inverter's vars", "curtailment", "installed banks"],
)
def test_each_kind_of_controller_holds_a_feeder_that_needs_it(cli, tmp_path, sections):
    result = planner.plan(ten_days(tmp_path, **sections))
    assert result.feasible and result.controllers and "keeps every limit" in headline.headline(result)
    assert steps_outside(in_opendss(cli, result), result) == 0
    again = planner.evaluate(result.study, planner.load_result("run"))
    assert (again.controllers, again.total_cost, again.feasible) == (result.controllers, result.total_cost, True)


@pytest.mark.usefixtures("quick_tuning")
def test_a_dead_band_is_wider_than_the_step(tmp_path):
    sections = {"installed_banks": [{"bus": 33, "step_kvar": 300, "steps": 3}], "regulators": REGULATOR}
    bank, tap = planner.plan(ten_days(tmp_path, **sections)).controllers
    # The end of a feeder has no current beyond it. Its reactance to the substation is 5.38 ohms.
    step = {"kvar": 300, "voltage": 120 * 5.38 * 0.3 / 12.66**2}[bank.sensed]
    assert all(abs(stage.on - stage.off) > step for stage in bank.stages)
    assert tap.band_v > 120 * 0.00625


@pytest.mark.usefixtures("quick_tuning")
def test_a_study_that_nothing_can_hold_exits_3_and_says_when_and_where(cli, tmp_path):
    (tmp_path / "year.csv").write_text(table("load_factor,solar_factor", np.where(HOURS == 99, 1.6, LOAD), SUN))
    profile = [
        "--set",
        f"profile.source={tmp_path / 'year.csv'}",
        "--set",
        "profile.price_per_mwh=50",
        "--set",
        "profile.levels=3",
    ]
    small = ["--set", "capacitors.buses=[30]", "--set", "search.stall_generations=10", "--no-report"]
    done = cli("plan", "year-profile", *profile, "--set", "profile.step_minutes=60", *small)
    said = " ".join(done.out.split())
    assert done.status == 3 and "No feasible plan" in said and "keeps every limit" not in said
    assert "vm_min_pu (0.95) is broken" in said and "bus 18 has" in said and "at hour 100" in said


def test_a_step_that_no_level_stands_for_becomes_one(cli, tmp_path):
    """One group's peak is the feeder's; the other's is not, but it has the lowest voltage."""
    far, near = np.where(HOURS == 50, 1.25, 0.5), np.where(HOURS == 120, 3, LOAD)
    study = profile_study(
        tmp_path,
        table("load_factor,far", near, far),
        keys={"levels": 3, "step_minutes": 60},
        load_groups=[{"name": "far", "buses": [*range(5, 19), *range(26, 34)]}],
        limits={"vm_min_pu": 0.92},
        capacitors={"buses": [15, 31], "module_kvar": 300, "fixed_cost": [1e5, 2e5, 3e5]},
        search={"stall_generations": 10},
    )
    at_levels = planner.plan(study.changed({"controls.rule": "nearest-level"}))
    assert (at_levels.investment, at_levels.feasible) == (0, False)
    result = planner.plan(study)
    assert result.feasible and len(result.levels) == 3 and "It is needed for the limits" in headline.headline(result)
    assert steps_outside(in_opendss(cli, result), result) == 0


@pytest.mark.usefixtures("quick_tuning")
def test_allowed_hours_spare_a_purchase(tmp_path):
    text = table("load_factor", np.where(HOURS % 120 == 19, 1, LOAD / 2))
    banks = {"buses": [15, 31], "module_kvar": 600, "fixed_cost": [1e5, 2e5], "switched_cost": [1e5, 2e5]}
    study = profile_study(tmp_path, text, keys={"levels": 3, "step_minutes": 60}, capacitors=banks)
    two_steps = 2 * 8760 / len(HOURS)
    allowed, strict = (planner.plan(study.changed({"limits.hours_outside": two_steps - less})) for less in (0, 1))
    assert (allowed.feasible, allowed.investment, allowed.replay.hours_outside_limits) == (True, 0, two_steps)
    assert "outside the limits for 73 hours a year, within the 73 allowed" in headline.headline(allowed)
    assert strict.feasible and strict.investment > 0


def test_operations_are_limited_and_priced_by_the_step(cli, tmp_path):
    study = ten_days(tmp_path, regulators=REGULATOR)
    free = planner.plan(study)
    calm = planner.plan(study.changed({"controls": {"max_operations_per_day": 4, "cost_per_operation": 0.01}}))
    assert calm.feasible and calm.replay.switchings[0].most_in_a_day <= 4 < free.replay.switchings[0].most_in_a_day
    for result in (free, calm):
        (ratio,) = in_opendss(cli, result).taps.values()
        steps = abs(np.diff(ratio)).sum() / 0.00625
        assert result.replay.switchings[0].per_year == pytest.approx(36.5 * steps, rel=0.1)
    assert calm.costs.operations == pytest.approx(6 * 0.01 * calm.replay.switchings[0].per_year)
    restless = planner.evaluate(calm.study, free)
    assert [one.limit for one in restless.violations] == ["max_operations_per_day"]


def test_a_dead_band_narrower_than_the_step_hunts(tmp_path):
    bank = {"kind": "bank", "device": "bank at 30", "sensed": "kvar", "branch": "branch 29-30"}
    study = ten_days(tmp_path, installed_banks=[{"bus": 30, "step_kvar": 600, "steps": 1}], limits={"vm_min_pu": 0.8})
    for off, limits in ((-300, []), (300, ["hunting"])):
        result = planner.evaluate(study, {"controllers": [bank | {"stages": [{"kvar": 600, "on": 400, "off": off}]}]})
        assert [one.limit for one in result.violations] == limits


@pytest.mark.usefixtures("quick_tuning")
def test_a_seed_fixes_the_controllers_for_any_number_of_threads(tmp_path):
    study = ten_days(tmp_path, regulators=REGULATOR, capacitors=MODULES | {"buses": [30]})
    one, two = (planner.plan(study, seed=3, jobs=jobs) for jobs in (1, 2))
    assert (one.plan, one.controllers, one.total_cost) == (two.plan, two.controllers, two.total_cost)


def test_ctrl_c_while_tuning_leaves_a_replayed_plan(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(year.Operating, "at_its_best", interrupt)
    with pytest.raises(planner.Interrupted) as stopped:
        planner.plan(ten_days(tmp_path, regulators=REGULATOR))
    result = stopped.value.result
    assert result.controllers and result.total_cost == result.replay.total_cost and result.baseline is None


@pytest.mark.usefixtures("quick_tuning")
@settings(max_examples=5)
@given(
    seed=st.integers(0, 1000),
    vm_min_pu=st.sampled_from([0.9, 0.955, 0.99]),
    hours=st.sampled_from([0, 900]),
    rule=st.sampled_from(["local", "nearest-level"]),
    offer=st.booleans(),
)
def test_buying_nothing_saves_nothing_and_no_breach_keeps_every_limit(
    tmp_path_factory, seed, vm_min_pu, hours, rule, offer
):
    network = random_feeder(seed, 10)
    far, other = (int(node) + 1 for node in network.loads.node[-2:])
    study = ten_days(
        tmp_path_factory.mktemp("study"),
        network=network,
        limits={"vm_min_pu": vm_min_pu, "vm_max_pu": 1.02, "hours_outside": hours},
        controls={"rule": rule},
        capacitors=MODULES | {"buses": [far]} if offer else None,
        installed_banks=[{"bus": other, "step_kvar": 300, "steps": 2}],
        generators=[SOLAR | {"bus": far}],
    )
    searched = planner.plan(study, seed=seed)
    for result in (searched, planner.evaluate(study, {})):
        trace, said = result.replay.trace, headline.headline(result)
        breach = min(trace.vm_min_pu) < vm_min_pu - 1e-6 or max(trace.vm_max_pu) > 1.02 + 1e-6
        assert ("keeps every limit" in said) == (not breach)
        assert result.feasible == (result.replay.hours_outside_limits <= hours)
        assert result.investment or (result.appraisal.npv <= 0 and "saves" not in said)
        assert not [warning for warning in result.warnings if "is not known" in warning]
    assert searched.investment or searched.appraisal.npv == 0

"""Results exported by the command, and run in OpenDSS."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import planner
from results.files.result_file import write_result
from tests.network.formats.nets import every_element
from tests.opendss import run_snapshot, run_year
from tests.planner.test_export import MODELS, every_decision

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"


def assert_level(path, state):
    run = run_snapshot(path)
    assert run.loss_kw[0] == pytest.approx(state.loss_kw, rel=1e-6)
    assert (run.vm_min_pu[0], run.vm_max_pu[0]) == pytest.approx((state.vm_min_pu, state.vm_max_pu), abs=1e-7)


def assert_year(path, replay):
    run, trace = run_year(path), replay.trace
    assert run.loss_kw == pytest.approx(trace.loss_kw, rel=1e-6, abs=1e-4)
    assert run.vm_min_pu == pytest.approx(trace.vm_min_pu, abs=1e-6)
    assert run.vm_max_pu == pytest.approx(trace.vm_max_pu, abs=1e-6)
    return run


@pytest.mark.parametrize("model", MODELS)
def test_every_decision_at_each_level(cli, model):
    net = every_element()
    net.xward["in_service"] = False
    taps = [("trafo 0", [-1, 2]), ("trafo3w 0", [0, 1])]
    result = every_decision(net, [22, 24, 4], [23, 24], model, taps=taps, shunt=0)
    write_result(result, Path("run/result.json"))
    for state in result.levels:
        done = cli("export", "run", "--level", state.name, "--out", "level.DSS", "--overwrite")
        assert done.status == 0 and f"at {state.name}" in done.out and "level.DSS: the phase shifts" in done.err
        assert_level("level.DSS", state)


@pytest.mark.parametrize("name", ["result.json", "result-profile.json"])
def test_a_level_of_a_released_result(cli, name):
    assert cli("export", STORED / name, "--level", "peak", "--out", "peak.dss").status == 0
    assert_level("peak.dss", planner.load_result(STORED / name).levels[-1])


def test_the_series_of_a_released_result(cli):
    done = cli("export", STORED / "result-profile.json", "--out", "year.dss")
    assert done.status == 0 and "steps of its profile" in done.out
    assert_year("year.dss", planner.load_result(STORED / "result-profile.json").replay)


def test_controllers_over_quarter_hours_with_a_gap_a_load_group_and_growth(cli):
    steps, rng = np.arange(384), np.random.default_rng(0)
    profile = pd.DataFrame(
        {
            "time": pd.date_range("2025-03-01", periods=len(steps), freq="15min"),
            "load": 0.6 + 0.3 * np.sin(steps * np.pi / 48) + rng.normal(0, 0.02, len(steps)),
            "works": 0.5 + 0.4 * np.cos(steps / 7),
            "solar": np.sin(steps * np.pi / 48 + 1).clip(0),
        }
    ).drop(range(200, 230))
    inverter = {"s_max_kva": 620, "pf_inject": 0.9, "pf_absorb": 0.9}
    study = planner.Study(
        network="baran-wu-33",
        limits={"vm_min_pu": 0.9, "vm_max_pu": 1.05},
        economics={"objective": "losses", "years": 2, "interest_rate": 0.05, "load_growth": 0.04},
        profile={"source": profile, "price_per_mwh": 80, "levels": 4, "long_gaps": "skip"},
        load_groups=[{"name": "works", "buses": [24, 25]}],
        installed_banks=[{"bus": 30, "step_kvar": 300, "steps": 3}],
        generators=[{"bus": 18, "kind": "solar", "p_max_kw": 600, "curtailable": False, **inverter}],
        regulators=[{"from_bus": 5, "to_bus": 6}],
    )
    stages = [{"kvar": 300, "on": on, "off": on - 400} for on in (250, 300, 350)]
    curve = [{"vm_pu": 0.97, "q_kvar": 250}, {"vm_pu": 1.03, "q_kvar": -250}]
    compensation = {"ldc_r_v": 2, "ldc_x_v": 1, "ct_primary_a": 100}
    plan = {
        "generators": [{"bus": 18, "p_kw": [600 * one.stated.solar_factor for one in study.levels], "q_kvar": [0] * 8}],
        "controllers": [
            {"kind": "bank", "device": "bank at 30", "sensed": "kvar", "branch": "branch 29-30", "stages": stages},
            {"kind": "tap", "device": "regulator 5-6", "set_point_v": 119, "band_v": 1.5, **compensation},
            {"kind": "inverter", "device": "generator at 18", "volt_var": curve},
        ],
    }
    result = planner.evaluate(study, plan)
    write_result(result, Path("run/result.json"))
    assert cli("export", "run", "--out", "year.dss").status == 0
    run = assert_year("year.dss", result.replay)
    assert np.ptp(run.closed("bank at 30")) and np.ptp(run.taps["regulator_5-6"])


def test_bad_arguments_write_nothing(cli):
    done = cli("export", STORED / "result.json", "--out", "net.dss")
    assert done.status == 2 and "--level: missing" in done.err and not Path("net.dss").exists()
    Path("net.dss").write_text("mine")
    done = cli("export", STORED / "result.json", "--level", "1", "--out", "net.dss")
    assert done.status == 2 and "--overwrite" in done.err and Path("net.dss").read_text() == "mine"

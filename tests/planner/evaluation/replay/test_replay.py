from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.replay import timeline
from planner.evaluation.replay.replay import replay
from planner.planning import evaluate
from planner.planning import plan as search
from planner.result import load_result
from results.files.result_file import write_result
from results.records.plan import Plan
from scenarios import bundled
from tests.network.formats.nets import every_element
from tests.random_feeders import run_pandapower
from tests.scenarios.studies import BANKS, profile_study, table

YEAR = pd.read_csv(bundled.examples("plan")["year-profile"].with_suffix(".csv"), skiprows=1)
DAYS = {"step_minutes": 1440}


@pytest.fixture(scope="module")
def example():
    return search("year-profile")


def test_the_example_buys_a_switched_bank_that_pays(example):
    assert example.feasible
    assert any(bank.switched_kvar for bank in example.capacitors)
    assert example.replay.saving > example.investment
    assert example.replay.hours_outside_limits < example.replay.baseline_hours_outside_limits


def test_sampled_hours_match_pandapower(example):
    net, trace = pandapower.networks.case33bw(), example.replay.trace
    net.ext_grid["vm_pu"] = 1.02
    pp.create_sgen(net, 18 - 1, 0.8)
    pp.create_shunts(net, [bank.bus - 1 for bank in example.capacitors], q_mvar=0.0)
    extremes = [YEAR.load_factor.idxmax(), YEAR.load_factor.idxmin(), YEAR.solar_factor.idxmax()]
    banks = [trace.settings.get(f"new bank at {one.bus}", [one.fixed_kvar] * 8760) for one in example.capacitors]
    assert len(trace.level) == example.replay.steps == 8760
    for hour in [*extremes, *np.random.default_rng(0).choice(8760, 30)]:
        net.load["scaling"], net.sgen["scaling"] = YEAR.load_factor[hour], YEAR.solar_factor[hour]
        net.shunt["q_mvar"] = [-kvar[hour] / 1e3 for kvar in banks]
        run_pandapower(net)
        assert trace.vm_min_pu[hour] == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-6)
        assert trace.vm_max_pu[hour] == pytest.approx(net.res_bus.vm_pu.max(), abs=1e-6)
        assert trace.loss_kw[hour] == pytest.approx(1e3 * net.res_line.pl_mw.sum(), abs=1e-4)
        assert trace.substation_kw[hour] == pytest.approx(1e3 * net.res_ext_grid.p_mw[0], abs=1e-3)
        assert trace.substation_kvar[hour] == pytest.approx(1e3 * net.res_ext_grid.q_mvar[0], abs=1e-3)


def test_the_true_cost_adds_up_every_hour(example):
    annuity, loss_kw = (1 - 1.08**-10) / 0.08, np.array(example.replay.trace.loss_kw)
    assert example.replay.total_cost == pytest.approx(example.investment + annuity * loss_kw @ YEAR.price_per_mwh / 1e3)
    assert example.replay.yearly_loss_mwh == pytest.approx(loss_kw.sum() / 1e3)


def test_a_stored_result_replays_alike_in_any_batches(example, tmp_path, monkeypatch):
    write_result(example, tmp_path / "result.json")
    stored = load_result(tmp_path)
    monkeypatch.setattr(timeline, "_BATCH_ENTRIES", 33 * 1000)
    again = replay(stored.study, evaluate_plan(stored.study, stored.plan), jobs=2)
    assert stored.replay == example.replay
    assert again == example.replay.model_copy(
        update={"baseline_total_cost": None, "baseline_hours_outside_limits": None}
    )


def test_a_format_1_result_opens_with_its_profile():
    stored = load_result(Path(__file__).parents[3] / "fixtures" / "format-1" / "result-profile.json")
    assert stored.study.profile.series.when(3) == "2024-05-20 16:00"
    assert evaluate(stored.study, stored).replay.total_cost == pytest.approx(stored.replay.total_cost, rel=1e-9)


@pytest.mark.parametrize("model", ["constant-impedance", "constant-power"])
def test_where_each_step_is_a_level_the_replay_is_the_verdict(tmp_path, model):
    rng = np.random.default_rng(3)
    text = table("load,works,generation,solar,wind,price", *rng.uniform(0.2, 1, (5, 5)), rng.uniform(20, 90, 5))
    economics = {"years": 2, "interest_rate": 0.05, "load_growth": 0.1, "price_scale": 1.3}
    study = profile_study(
        tmp_path,
        text,
        keys=DAYS,
        network=every_element(),
        economics=economics | {"maintenance_share": 0.02, "demand_charge_per_kw": 40},
        limits={"vm_min_pu": 1.03, "max_loading_percent": 30},
        load_groups=[{"name": "works", "buses": [30]}],
        capacitors=BANKS | {"buses": [23], "model": model},
        installed_banks=[{"shunt": "shunt 0"}, {"bus": 25, "step_kvar": 100, "steps": 3}],
        generators=[
            {"bus": 22, "p_max_kw": 400, "pf_inject": 0.8, "price_per_mvah": 30},
            {"bus": 24, "p_max_kw": 900, "kind": "solar", "pf_inject": 0, "price_per_mwh": 2},
        ],
        new_generators={"buses": [25], "catalogue": [{"name": "mast", "cost": 99, "kind": "wind", "p_max_kw": 300}]},
        tap_changers=[{"transformer": "trafo 0"}],
        regulators=[{"from_bus": 23, "to_bus": 24}],
    )
    assert len(study.levels) == 10
    plan = Plan(
        capacitors=[{"bus": 23, "kvar": 300 * rng.integers(0, 4, 10)}],
        generators=[
            {"bus": 22, "p_kw": rng.uniform(200, 300, 10), "q_kvar": 100},
            {"bus": 24, "p_kw": 150, "q_kvar": 200},
            {"bus": 25, "unit": "mast", "p_kw": [300 * level.stated.wind_factor for level in study.levels]},
        ],
        installed_banks=[{"name": shunt.name, "steps": rng.integers(0, 4, 10)} for shunt in study.switched_shunts],
        taps=[{"name": control.name, "position": rng.integers(-3, 4, 10)} for control in study.controls],
    )
    evaluation = evaluate_plan(study, plan)
    replayed = replay(study, evaluation)
    assert replayed.total_cost == pytest.approx(evaluation.total_cost, rel=1e-7)
    assert replayed.costs.yearly == pytest.approx(evaluation.costs.yearly, rel=1e-7)
    assert replayed.yearly_loss_mwh == pytest.approx(evaluation.yearly_loss_mwh, rel=1e-7)
    assert {"vm_min_pu", "max_loading_percent"} <= {breach.limit for breach in replayed.breaches}
    for breach in replayed.breaches:
        evaluated = [one for one in evaluation.violations if one.limit == breach.limit]
        worst = max(evaluated, key=lambda one: abs(one.value - one.bound))
        assert (breach.where, breach.value) == (worst.where, pytest.approx(worst.value, rel=1e-7))


def test_switchings_and_hours_outside_limits_are_counted(tmp_path):
    day = [0.3] * 8 + [1] * 3 + [0.3] * 6 + [1] * 2 + [0.3] * 5
    study = profile_study(tmp_path, table("load", day * 365), capacitors=BANKS)
    kvar = [900 if level.load_factor == 1 else 300 for level in study.levels]
    replayed = replay(
        study, evaluate_plan(study, Plan(capacitors=[{"bus": 30, "kvar": kvar}, {"bus": 18, "kvar": 300}]))
    )
    assert [dict(one) for one in replayed.switchings] == [
        {"name": "new bank at 30", "per_year": 2 * 4 * 365, "most_in_a_day": 2 * 4}  # two stages each time
    ]
    assert replayed.hours_outside_limits == 5 * 365
    assert [(one.limit, one.hours, one.when) for one in replayed.breaches] == [("vm_min_pu", 5 * 365, "hour 9")]


@pytest.mark.parametrize("share", [1, 0.5])
def test_solar_follows_the_sun_up_to_a_curtailed_levels_power(tmp_path, share):
    sun = np.linspace(0, 1, 365)
    study = profile_study(
        tmp_path,
        table("load,solar", [0.1] * 365, sun),
        keys=DAYS | {"levels": 3},
        generators=[{"bus": 2, "kind": "solar", "p_max_kw": 1000}],
        limits={"reverse_flow": False},
    )
    p_kw = np.array([share * 1000 * level.stated.solar_factor for level in study.levels])
    replayed = replay(study, evaluate_plan(study, Plan(generators=[{"bus": 2, "p_kw": p_kw}])))
    trace = replayed.trace
    cap = np.where((share < 1) & (p_kw > 0), p_kw, np.inf)[trace.level]
    delivered = 371.5 + np.array(trace.loss_kw) - trace.substation_kw
    assert delivered == pytest.approx(np.minimum(1000 * sun, cap), abs=2e-3)
    assert replayed.hours_outside_limits == 24 * (np.array(trace.substation_kw) < 0).sum() > 0


def test_a_step_beyond_collapse_leaves_no_cost(tmp_path):
    study = profile_study(tmp_path, table("load_factor", [0.5] * 364 + [9]), keys=DAYS)
    replayed = replay(study, evaluate_plan(study, Plan()))
    assert (replayed.total_cost, replayed.trace.loss_kw[-1], replayed.hours_outside_limits) == (None, None, 24)
    assert [breach.limit for breach in replayed.breaches] == ["convergence"]

"""Generators of free size, from the study file to the exports."""

import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import planner
from network.errors import InputError
from planner.evaluation.evaluate import evaluate_plan
from planner.methods import greedy
from planner.methods.context import Clock, MethodContext
from planner.methods.exact.solve import solve_exactly
from planner.methods.genetic import search_study
from planner.methods.setup import completed
from results.files.result_file import write_result
from results.records.plan import Plan
from results.tables.plan.equipment import purchases
from tests.planner.decisions.generators.optimum import random_study
from tests.planner.test_export_opendss import assert_level, assert_year
from tests.planner.unbalanced.small import in_opendss, loss_kw, study_of, written
from tests.scenarios.studies import study_with

ENGINE = {"name": "engine", "p_min_kw": 400, "p_max_kw": 2000, "s_max_kva": 2500, "pf_inject": 0.6}
ENGINE |= {"cost": 5000, "cost_per_kw": 100, "price_per_mwh": 0}
FIXED = {"name": "fixed", "cost": 1, "p_max_kw": 100, "price_per_mwh": 0}
SHORT = {"search.stall_generations": 50, "search.intensification_period": 10}
TRAITS = ["must_run", "budget banks", "solar", "solar curtailable absorbing budget", "solar demand_charge"]
TRAITS += ["low_voltage banks"]
ROUNDED_SIZES = 1e-5  # of a cost: what sizes in steps of 0.01 kW can lose


def offering(*catalogue, **sections):
    return study_with(new_generators={"buses": "all", "catalogue": catalogue}, limits={"vm_min_pu": 0.9}, **sections)


def with_engine(**keys):
    return Plan(generators=[{"bus": 30, "unit": "engine", "p_kw": 400} | keys])


@pytest.mark.parametrize(("seed", "traits"), list(enumerate(TRAITS)))
def test_the_search_finds_the_optimum(seed, traits):
    study, least = random_study(seed, traits)
    found = evaluate_plan(study, search_study(study.changed(SHORT)).best)
    assert found.feasible and found.total_cost == pytest.approx(least, rel=ROUNDED_SIZES)


def test_greedy_placement_sizes_its_units():
    study, least = random_study(0, TRAITS[0])
    greedy.run(context := MethodContext(study, Clock(math.inf)))
    assert evaluate_plan(study, context.offers[-1].plan).total_cost == pytest.approx(least, rel=ROUNDED_SIZES)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_exact_method_bounds_the_optimum_closely(seed):
    study, least = random_study(seed, TRAITS[seed])
    found = solve_exactly(study, time_limit=math.inf)
    assert least * (1 - 1e-4) <= found.bound.lower_bound <= least
    assert evaluate_plan(study, found.plan).total_cost == pytest.approx(least, rel=1e-4)


def test_a_size_has_its_price_and_scales_the_limits():
    study = offering(ENGINE)
    assert evaluate_plan(study, with_engine(size_kw=500, q_kvar=480)).investment == 55_000
    for keys, broken in (({"q_kvar": 480}, []), ({"q_kvar": 481}, [("s_max_kva", 625)])):
        found = evaluate_plan(study, with_engine(size_kw=500, **keys)).violations
        assert [(one.limit, one.bound) for one in found] == broken
    for p_kw, broken in ((99, ("p_min_kw", 100)), (501, ("p_max_kw", 500))):
        (found,) = evaluate_plan(study, with_engine(size_kw=500, p_kw=p_kw)).violations
        assert (found.limit, found.bound) == broken


def test_a_plan_without_a_size_gets_the_least_that_serves_and_is_told():
    found = evaluate_plan(offering(ENGINE), with_engine(p_kw=600, q_kvar=800))
    assert found.feasible and found.generators[0].size_kw == 800
    assert any("gives no size_kw for engine at bus 30; it is priced at 800.00 kW" in line for line in found.warnings)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"size_kw": 2001}, "2001 is above the largest size of 'engine'"),
        ({"size_kw": 50, "unit": "fixed"}, "'fixed' has a fixed size"),
        ({"size_kw": 50, "unit": None}, "only a new generator has a size"),
    ],
)
def test_a_size_that_cannot_be_bought_is_refused(keys, says):
    with pytest.raises(InputError, match=rf"generators\[1\].size_kw: {says}"):
        evaluate_plan(offering(ENGINE, FIXED), with_engine(**keys))


def test_a_unit_needs_a_price_and_a_largest_size():
    with pytest.raises(InputError, match=r"catalogue\[1\]: give cost, or cost_per_kw"):
        offering({key: value for key, value in FIXED.items() if key != "cost"})
    with pytest.raises(InputError, match="p_max_kw is the largest size"):
        offering(FIXED | {"cost_per_kw": 1, "p_max_kw": 0})


def test_completing_a_plan_keeps_its_size():
    assert completed(offering(ENGINE), with_engine(size_kw=123.45)).generators[0].size_kw == 123.45


def test_the_size_is_stored_listed_and_exported(tmp_path):
    write_result(planner.evaluate(offering(ENGINE), with_engine(size_kw=500)), tmp_path / "result.json")
    result = planner.load_result(tmp_path)
    assert result.plan.generators[0].size_kw == 500
    assert {500, 55_000} <= set(purchases(result).rows[0])
    pp.runpp(net := result.to_pandapower(result.levels[0].name), numba=False)
    assert 1e3 * net.res_line.pl_mw.sum() == pytest.approx(result.levels[0].loss_kw, rel=1e-6)


def test_over_a_profile_a_solar_unit_follows_its_own_size(cli, tmp_path):
    sun = np.sin(np.arange(48) * np.pi / 12).clip(0)
    profile = pd.DataFrame({"time": pd.date_range("2025-03-01", periods=48, freq="h"), "load": 0.8, "solar": sun})
    solar = {"name": "solar", "kind": "solar", "p_max_kw": 5000, "cost_per_kw": 700, "curtailable": False}
    stated = {"levels": None, "profile": {"source": profile, "price_per_mwh": 80, "levels": 3}}
    study = offering(solar, **stated)
    p_kw = [600 * level.stated.solar_factor for level in study.levels]
    result = planner.evaluate(study, Plan(generators=[{"bus": 18, "unit": "solar", "size_kw": 600, "p_kw": p_kw}]))
    trace = result.replay.trace
    assert np.array(trace.substation_kw) - trace.loss_kw == pytest.approx(0.8 * 3715 - 600 * sun, abs=0.01)
    write_result(result, tmp_path / "run" / "result.json")
    assert cli("export", tmp_path / "run", "--out", tmp_path / "year.dss").status == 0
    assert_year(tmp_path / "year.dss", result.replay)
    assert cli("export", tmp_path / "run", "--level", "1", "--out", tmp_path / "level.dss").status == 0
    assert_level(tmp_path / "level.dss", result.levels[0])


def test_on_an_unbalanced_feeder_the_size_is_the_best_in_opendss(tmp_path):
    path = written(tmp_path)
    path.write_text("\n".join(line for line in path.read_text().splitlines() if "RegControl" not in line))
    unit = {"name": "unit", "p_min_kw": 3000, "p_max_kw": 3000, "cost_per_kw": 60, "price_per_mwh": 0}
    study = study_of(path, capacitors=None, new_generators={"buses": ["mid", "end"], "catalogue": [unit]})

    def cost(bus, kw):
        added = f"New Generator.new bus1={bus} kv=12.47 kw={kw} pf=1 vminpu=0.5 vmaxpu=1.5"
        return 60 * kw + 5 * 438 * sum(loss_kw(in_opendss(path, factor, added)) for factor in (0.4, 1))

    found = evaluate_plan(study, search_study(study.changed(SHORT)).best)
    (new,) = found.generators
    assert found.total_cost == pytest.approx(cost(new.bus, new.size_kw), rel=1e-5)
    others = [(bus, new.size_kw * share) for bus in ("mid", "end") for share in (0.7, 0.99, 1.01, 1.3)]
    assert cost(new.bus, new.size_kw) < min(cost(*other) for other in others)

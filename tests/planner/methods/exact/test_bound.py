"""The bound against enumeration. No start is given, since the bound is never above a start's cost by construction."""

import math

import pytest

from planner.decisions.banks.cone import parts
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.exact.solve import solve_exactly
from tests.planner.methods.exact.enumeration import least_cost
from tests.planner.methods.exact.random_studies import random_study

TIGHT = [
    "constant_impedance",
    "constant_power substation_site",
    "stepped",
    "on_off",
    "on_off voltage_step",
    "stepped voltage_step",
    "named",
    "named voltage_step",
    "named resonance",
    "resonance",
    "max_sites fixed_only",
    "budget",
    "losses demand_charge transformer",
    "growth demand_charge",
    "low_voltage",
    "ratings fixed_only",
    "transformer ratings fixed_only",
    "installed_banks",
    "taps",
    "taps transformer ratings",
    "regulator",
]
DISPATCHED = ["generator", "solar", "new_generators", "new_generators budget"]
LOOSE = [
    "no_reverse_flow losses low_voltage named",
    "high_voltage low_voltage taps",
    "free_level named",
    "held_voltage named",
    "series_capacitor held_voltage fixed_only",
    "loops two_substations current_loads named",
    "negative_price transformer named",
    "regulator solar negative_price no_reverse_flow",
]
CAUSES = {
    "loops": "around loops",
    "two_substations": "between substations",
    "negative_price": "a negative price",
    "current_loads": "constant-current loads",
}


def solved(seed, features):
    """The study, its least cost by enumeration, and the exact method's answer."""
    study = random_study(seed, *features.split())
    return study, least_cost(study), solve_exactly(study, time_limit=math.inf)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", TIGHT)
def test_it_finds_and_proves_the_enumerated_optimum(features, seed):
    study, least, found = solved(2 * TIGHT.index(features) + seed, features)
    assert least * (1 - 1e-6) <= found.bound.lower_bound <= least
    assert found.proved and evaluate_plan(study, found.plan).total_cost == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", DISPATCHED)
def test_its_dispatch_is_no_worse_than_any_corner(features, seed):
    study, least, found = solved(seed, features)
    evaluation = evaluate_plan(study, found.plan)
    assert found.proved and evaluation.feasible
    assert evaluation.total_cost * (1 - 2e-5) <= found.bound.lower_bound <= least
    assert evaluation.total_cost <= least * (1 + 1e-7)


def test_the_bound_allows_for_the_rounding_that_the_evaluation_forgives():
    study = random_study(0, "solar")
    found = solve_exactly(study)
    (unit,) = found.plan.generators
    nudged = unit.model_copy(update={"p_kw": tuple(p_kw + 0.009 for p_kw in unit.p_kw)})
    evaluation = evaluate_plan(study, found.plan.model_copy(update={"generators": (nudged,)}))
    assert evaluation.feasible
    assert found.bound.lower_bound <= evaluation.total_cost < evaluate_plan(study, found.plan).total_cost


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", LOOSE)
def test_the_bound_holds_where_the_relaxation_may_be_loose(features, seed):
    study, least, found = solved(seed, features)
    assert found.bound.lower_bound <= least < math.inf
    assert found.plan is None or evaluate_plan(study, found.plan).feasible
    assert not found.proved or evaluate_plan(study, found.plan).total_cost <= least * (1 + 1e-6)


@pytest.mark.parametrize(("feature", "cause"), CAUSES.items())
def test_a_loose_relaxation_names_its_cause(feature, cause):
    _, least, found = solved(0, f"{feature} fixed_only")
    assert found.bound.lower_bound <= least and not found.proved
    assert "not tight" in found.bound.note and cause in found.bound.note


@pytest.mark.parametrize("features", ["stepped", "on_off", "named", "named constant_power", "fixed_only max_sites"])
def test_the_bound_holds_with_banks_of_any_size(features, monkeypatch):
    monkeypatch.setattr(parts, "MANY_SIZES", 1)
    monkeypatch.setattr(parts, "MANY_SWITCHES", 0)
    study, least, found = solved(3, features)
    assert least - 5000 < found.bound.lower_bound <= least  # within a bank's price
    assert found.plan is None or evaluate_plan(study, found.plan).feasible
    assert "any size" in found.bound.note


def test_the_full_model_closes_the_gap_that_the_coarse_one_leaves(monkeypatch):
    monkeypatch.setattr(parts, "MANY_SWITCHES", 0)
    _, least, found = solved(3, "named")
    assert found.proved and least * (1 - 1e-6) <= found.bound.lower_bound <= least

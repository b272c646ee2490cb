import pytest

import planner
from results import advice
from tests.planner.advice.substation import BANKS, FACTOR, TAPS, cost, study
from tests.scenarios.studies import study_with


def binding(**sections):
    return {one.limit: one for one in planner.plan(study(**sections)).binding}


def test_a_budget_binds_without_being_spent():
    economics = {"objective": "losses", "operation_factor": FACTOR, "budget": 5000}
    found = binding(capacitors=BANKS | {"buses": [3]}, economics=economics)["budget"]
    gain = cost([0], banks=[(3, 600)]) + 4000 - cost([0], banks=[(3, 1200)]) - 6000
    assert (found.reached, found.value, found.saving) == (False, 6000, pytest.approx(gain, rel=1e-6))
    assert (
        advice.binding_line(found) == f"budget (5,000): a plan that costs {gain:,.0f} less breaks only this, with 6,000"
    )


def test_the_bounds_on_sites_and_sizes():
    found = binding(capacitors=BANKS | {"max_sites": 1})
    assert set(found) == {"max_sites", "max_kvar_per_bus"}
    assert found["max_sites"].reached and found["max_sites"].saving > 0
    assert advice.binding_line(found["max_kvar_per_bus"]) == "max_kvar_per_bus (1,200): reached at bus 3"


def test_a_voltage_binds_between_two_tap_positions():
    found = binding(tap_changers=TAPS)["vm_max_pu"]
    assert not found.reached and 1.05 < found.value <= 1.06  # not at the tap's end
    assert {(place.where, place.level) for place in found.places} == {("bus 1", "light")}


def test_a_tap_at_its_end():
    (found,) = binding(tap_changers=[TAPS[0] | {"lowest": -1}]).values()
    assert advice.binding_line(found) == "tap range: reached at position -1 of trafo 0 (light and peak)"


def test_the_most_units_and_reverse_flow():
    unit = {"name": "small", "p_max_kw": 100, "cost": 1, "price_per_mwh": 0}
    offer = {"buses": [18, 30], "max_units": 1, "catalogue": [unit]}
    (units,) = planner.plan(study_with(new_generators=offer, limits={"vm_min_pu": 0.9})).binding
    assert (units.limit, units.reached) == ("max_units", True) and units.saving > 0
    limits, large = {"vm_min_pu": 0.9, "reverse_flow": False}, {"bus": 2, "p_max_kw": 9000, "price_per_mwh": 0}
    (flow,) = planner.plan(study_with(generators=[large], limits=limits)).binding
    assert (flow.limit, flow.reached) == ("reverse_flow", True) and flow.saving > 0


def test_nothing_binds_a_plan_that_is_clear_of_everything_or_infeasible():
    assert binding(capacitors=BANKS | {"fixed_cost": [1e7, 2e7]}) == {}
    assert binding(capacitors=BANKS, limits={"vm_min_pu": 0.999}) == {}

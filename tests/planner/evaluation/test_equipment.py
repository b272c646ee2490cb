"""Limits that need no power flow."""

import math

import pytest
from pandapower.shortcircuit import calc_sc

from tests.planner.evaluation.studies import (
    BANKS,
    FAR,
    FEEDER,
    GENERATOR,
    MACHINE,
    MIDDLE,
    NEAR,
    bank,
    in_pandapower,
    verdict_on,
)
from tests.random_feeders import KV, pandapower_twin

TWO_BANKS = {"capacitors": [{"bus": FAR, "kvar": 300}, {"bus": MIDDLE, "kvar": 600}]}
GRID = {"source": FEEDER, "short_circuit_mva": 100}


def broken(evaluation):
    assert evaluation.feasible == (not evaluation.violations) and evaluation.total_cost is not None
    return [(violation.limit, violation.value, violation.bound) for violation in evaluation.violations]


@pytest.mark.parametrize(
    ("p_kw", "q_kvar", "breach"),
    [
        (360, 270, None),
        (400.009, 0, None),
        (240, -70, None),
        (99, 0, ("p_min_kw", 99, 100)),
        (400.02, 0, ("p_max_kw", 400.02, 400)),
        (384, 288, ("s_max_kva", 480, 450)),
        (200, 151, ("pf_inject", 151, 150)),
        (240, -71, ("pf_absorb", 71, 70)),
    ],
)
def test_a_generator_stays_within_its_capability(p_kw, q_kvar, breach):
    plan = {"generators": [{"bus": FAR, "p_kw": [100, p_kw], "q_kvar": [0, q_kvar]}]}
    evaluation = verdict_on(plan, generators=[GENERATOR])
    assert broken(evaluation) == ([pytest.approx(breach)] if breach else [])
    assert all(one.message.startswith(f"generator at bus {FAR} at day: ") for one in evaluation.violations)


@pytest.mark.parametrize(
    ("curtailable", "p_kw", "breaches"),
    [
        (True, 100, []),
        (True, 251, [("p_max_kw", 251, 250)]),
        (False, 250, []),
        (False, 100, [("curtailable", 100, 250)]),
    ],
)
def test_an_inverter_gives_what_the_sun_does_and_vars_at_night(curtailable, p_kw, breaches):
    solar = {"bus": FAR, "kind": "solar", "p_max_kw": 500, "pf_inject": 0, "curtailable": curtailable}
    evaluation = verdict_on({"generators": [{"bus": FAR, "p_kw": [0, p_kw], "q_kvar": [500, 0]}]}, generators=[solar])
    assert broken(evaluation) == breaches and evaluation.generators[0].available_kw == [0, 250]


def test_the_budget_covers_the_investment_without_its_maintenance():
    economics = {"operation_factor": 2, "maintenance_share": 0.1}
    assert broken(verdict_on(TWO_BANKS, economics={**economics, "budget": 28})) == []
    assert broken(verdict_on(TWO_BANKS, economics={**economics, "budget": 27.99})) == [("budget", 28, 27.99)]


def test_banks_keep_to_their_sites():
    assert broken(verdict_on(bank(300, NEAR))) == [("capacitors.buses", None, None)]
    assert broken(verdict_on(TWO_BANKS, capacitors={**BANKS, "max_sites": 1})) == [("max_sites", 2, 1)]


@pytest.mark.parametrize(("stated", "most"), [({"max_kvar_per_bus": 600}, 600), ({}, 900)])
def test_fixed_and_switched_kvar_count_together(stated, most):
    assert broken(verdict_on(bank([600, 1200]), capacitors=BANKS | stated)) == [("max_kvar_per_bus", 1200, most)]


def test_new_generators_keep_to_their_sites():
    section = {"buses": [FAR], "catalogue": [{"name": "G", "cost": 70, "price_per_mwh": 1, **MACHINE}]}
    plan = {"generators": [{"bus": bus, "unit": "G", "p_kw": 100} for bus in (FAR, NEAR)]}
    evaluation = verdict_on(plan, new_generators=section)
    assert (
        broken(evaluation) == [("new_generators.buses", None, None), ("max_units", 2, 1)]
        and evaluation.investment == 140
    )


@pytest.fixture(scope="module")
def ohm():
    """The short-circuit impedance at the far bus. IEC 60909 multiplies the grid's by 1.1."""
    net = pandapower_twin(FEEDER)
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = 1.1 * GRID["short_circuit_mva"], 0.1
    calc_sc(net)
    return complex(*net.res_bus_sc.loc[FAR - 1, ["rk_ohm", "xk_ohm"]])


def test_power_quality_follows_from_the_short_circuit_impedance(ohm):
    (priced,) = verdict_on(bank([600, 900]), network=GRID).capacitors
    assert priced.short_circuit_mva == pytest.approx(KV**2 / abs(ohm))
    assert priced.voltage_step_percent == pytest.approx(100 * 0.6 * ohm.imag / KV**2)
    assert priced.resonance_orders == pytest.approx([math.sqrt(KV**2 / mvar / ohm.imag) for mvar in (0.6, 0.9)])


def test_the_voltage_step_is_near_the_difference_of_two_flows():
    before, after = (in_pandapower(0, shunt_kvar=kvar).res_bus.vm_pu[FAR - 1] for kvar in (0, 300))
    assert verdict_on(bank(300)).capacitors[0].voltage_step_percent == pytest.approx(100 * (after - before), rel=0.02)


def test_a_large_step_is_a_warning_until_the_study_limits_it(ohm):
    step = 100 * 0.9 * ohm.imag / KV**2
    limited = verdict_on(bank(900), network=GRID, limits={"vm_min_pu": 0.9, "max_voltage_step_percent": 1})
    assert broken(limited) == [pytest.approx(("max_voltage_step_percent", step, 1))]
    weak = verdict_on(bank(900), network={**GRID, "short_circuit_mva": 20})
    assert weak.feasible and any("limits.max_voltage_step_percent would forbid" in line for line in weak.warnings)


def test_resonance_is_a_warning_until_the_study_limits_it(ohm):
    limits = {"vm_min_pu": 0.9, "harmonics": [math.sqrt(KV**2 / 0.3 / ohm.imag) + 0.1]}
    warned = verdict_on(bank([300, 600]), network=GRID, limits=limits)
    assert warned.feasible and "limits.resonance_margin would forbid" in warned.warnings[0]
    limited = verdict_on(bank([300, 600]), network=GRID, limits={**limits, "resonance_margin": 0.2})
    assert broken(limited) == [("resonance_margin", pytest.approx(0.1, rel=1e-5), 0.2)]

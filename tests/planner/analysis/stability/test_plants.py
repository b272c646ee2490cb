"""Andrade de Oliveira's three-bus plant, and capability curves."""

import math

import numpy as np
import pytest

from planner.analysis.stability.capability import q_range
from scenarios.cases.loadability import Capability

FIXED_LIMITS = "q_min_mvar = -95\nq_max_mvar = 95"


def starts(result):
    return [event.load_mw for event in result.events if "starts unit" in event.text]


def test_the_nose_is_that_of_table_6(edited):
    result = edited("andrade-3")
    assert result.objective == pytest.approx(961.9, abs=0.05)
    assert (result.collapse.kind, result.collapse.bus) == ("limit-induced", 3)
    assert (result.buses[2].vm_pu, result.buses[2].va_degree) == pytest.approx((0.760, -40.1), rel=1e-3)
    assert (result.machines[0].units, result.machines[0].q_mvar) == (5, pytest.approx(475))


def test_units_start_near_840_and_930_mw(edited):
    result = edited("andrade-3")
    assert "runs 3 of 5 units" in result.events[0].text
    assert [round(load, -1) for load in starts(result)] == [840, 930]
    # Each further transformer lifts the voltage at once.
    load, vm = np.array(result.curves.load_mw), np.array(result.curves.vm_pu[2])
    assert load[np.flatnonzero(np.diff(vm) > 0)] == pytest.approx(starts(result))


def test_units_start_for_active_power(edited):
    result = edited("andrade-3", ("r_pu = 0.00341", "r_pu = 0"), ("p_max_mw = 290", "p_max_mw = 175"))
    assert starts(result) == pytest.approx([525, 700])
    assert [event.load_mw for event in result.events if event.kind == "p-limit"] == pytest.approx([875])


@pytest.mark.parametrize("method", ["arctangent", "complementarity"])
def test_an_opf_runs_every_unit_and_finds_the_same_load(edited, method):
    assert edited("andrade-3", method=method).objective == pytest.approx(edited("andrade-3").objective, rel=1e-6)


def test_a_plant_ends_on_its_capability_curve(edited):
    result = edited("andrade-3", (FIXED_LIMITS, "capability = { s_mva = 250, power_factor = 0.95, xd_pu = 1.2 }"))
    (plant,) = result.machines
    field = math.hypot(0.95, math.sqrt(1 - 0.95**2) + 1 / 1.2)
    assert (plant.units, plant.state) == (5, "q-max")
    assert math.hypot(plant.p_mw / 1250, plant.q_mvar / 1250 + plant.vm_pu**2 / 1.2) == pytest.approx(
        field * plant.vm_pu
    )


@pytest.mark.parametrize(("p", "vm"), [(0, 1), (0.4, 0.95), (0.8, 1), (0.95, 1.02)])
def test_a_round_rotor_is_bounded_by_circles_and_a_line(p, vm):
    machine = Capability(s_mva=50, power_factor=0.8, xd_pu=1.6, max_angle_degree=75, min_excitation=0.1)
    centre, radius, stator = -(vm**2) / 1.6, vm * math.hypot(0.8, 0.6 + 1 / 1.6), math.sqrt(vm**2 - p**2)
    upper = min(stator, centre + math.sqrt(radius**2 - p**2))
    lower = max(-stator, centre + max(p / math.tan(math.radians(75)), math.sqrt(max((0.1 * radius) ** 2 - p**2, 0))))
    assert q_range(machine, 50 * p, vm) == pytest.approx((50 * lower, 50 * upper))


def test_salient_poles_follow_the_power_angle_equations():
    """The paper's equation 6.1, and its counterpart for Q."""
    xd, xq, current = 1.1, 0.7, complex(0.9, -math.sqrt(1 - 0.81))
    behind_xq = 1 + 1j * xq * current
    field = abs(behind_xq) - (xd - xq) * (current * abs(behind_xq) / behind_xq).imag
    for angle in (0.1, 0.25):
        p = field * math.sin(angle) / xd + (xd - xq) / (2 * xd * xq) * math.sin(2 * angle)
        q = field * math.cos(angle) / xd - math.cos(angle) ** 2 / xd - math.sin(angle) ** 2 / xq
        assert q_range(Capability(s_mva=1, power_factor=0.9, xd_pu=xd, xq_pu=xq), p, 1)[1] == pytest.approx(q)

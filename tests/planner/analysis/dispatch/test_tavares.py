"""Tavares de Oliveira's cases. The optima were computed apart from this project, with IPOPT."""

import pytest

from network.errors import SolveError

LIMITS = ("# vm_min_pu", "vm_min_pu"), ("# vm_max_pu", "vm_max_pu")
HYDRO = ("generators = [", "generators = [{ bus = 4, p_mw = 50, q_min_mvar = 5, q_max_mvar = 5 },")
UNIT_2_AT_50 = ("p_mw = 40, p_min_mw = 0, p_max_mw = 100", "p_mw = 40, p_min_mw = 0, p_max_mw = 50")


@pytest.mark.parametrize(
    ("name", "changes", "optimum", "outputs"),
    [
        ("tavares-5", (), 695.491, (42.63, 69.16, 54.82)),
        # Table 8's outputs are of another state: the thesis keeps bus 3 at a limit that the optimum leaves.
        ("tavares-5", LIMITS, 695.569, None),
        ("tavares-5", (HYDRO,), 572.858, (24.78, 50, 54.09, 37.23)),
        ("tavares-5", (UNIT_2_AT_50,), 699.534, (52.91, 50, 63.74)),
        ("tavares-25", (), 1952.602, None),
    ],
)
def test_costs_are_within_a_thousandth_of_the_optimum(edited, name, changes, optimum, outputs):
    (demand,) = edited(name, *changes).demands
    assert not demand.missing
    assert demand.schedules["opf"].cost == pytest.approx(optimum, abs=2e-3)
    for method in ("dopazo", "simplified", "b-matrix"):
        found = demand.schedules[method]
        assert optimum - 2e-3 <= found.cost <= 1.001 * optimum
        assert sum(unit.p_mw for unit in found.units) == pytest.approx(demand.demand_mw + found.loss_mw, abs=1e-6)
        if outputs and method != "b-matrix":
            assert [unit.p_mw for unit in found.units] == pytest.approx(outputs, abs=0.1)


def test_the_25_bus_state_is_near_table_15(edited):
    """The thesis stops at a tolerance of 2.5 MW and Mvar."""
    units = edited("tavares-25").chosen[0].units
    assert [unit.p_mw for unit in units] == pytest.approx([252.16, 105.23, 131.83, 39.53, 216.64], abs=2.5)
    assert [unit.q_mvar for unit in units] == pytest.approx([62.06, 0.52, 28.62, 5.14, -13.23], abs=2.5)


@pytest.mark.parametrize(("damping", "first"), [(0.5, 3), (1.0, 1), (0.5, 25)])
def test_voltage_limits_hold_buses_2_and_5_as_in_table_31(edited, damping, first):
    settings = ("damping = 0.5", f"damping = {damping}\nlimits_from_iteration = {first}")
    found = edited("tavares-25", *LIMITS, settings).chosen[0]
    assert [unit.bus for unit in found.units if unit.vm_pu > 1.05 - 1e-7] == [2, 5]
    assert max(unit.vm_pu for unit in found.units) == pytest.approx(1.05, abs=1e-7)
    assert found.cost == pytest.approx(1954.450, rel=1e-3)
    assert found.iterations >= first


def test_damping_sets_the_pace(edited):
    slow, quick = (edited("tavares-5", ("damping = 0.5", f"damping = {share}")).chosen[0] for share in (0.3, 1.0))
    assert slow.iterations > 2 * quick.iterations
    assert slow.cost == pytest.approx(quick.cost, abs=1e-4)


def test_cubic_costs_go_to_dopazo_alone(edited):
    (demand,) = edited("tavares-5", ("[120, 1.5, 0.0075]", "[120, 1.5, 0.0075, 0.0001]")).demands
    assert demand.schedules["dopazo"].cost == pytest.approx(demand.schedules["opf"].cost, rel=1e-4)
    assert "quadratic" in demand.missing["simplified"]


@pytest.mark.parametrize("method", ["dopazo", "simplified", "b-matrix", "lossless"])
def test_a_demand_that_leaves_no_room_for_losses_is_refused(edited, method):
    with pytest.raises(SolveError, match=r"infeasible|cannot supply"):
        edited("tavares-5", ('"dopazo"', f'"{method}"'), demands=[298])


def test_a_failure_to_converge_is_an_error(edited, monkeypatch):
    monkeypatch.setattr("planner.analysis.dispatch.iteration.MOST_ITERATIONS", 30)
    with pytest.raises(SolveError, match="did not settle"):
        edited("tavares-5", ("damping = 0.5", "damping = 0.001"))

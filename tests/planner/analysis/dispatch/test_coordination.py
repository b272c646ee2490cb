"""Optimality conditions and balance on random systems. The problems are convex, so the conditions prove the optimum."""

import numpy as np
import pytest
from scipy.optimize import minimize

from network.errors import SolveError
from planner.analysis.dispatch.coordination import LossFormula, UnmetDemand, coordinate, system_price
from planner.analysis.dispatch.simplified import simplified
from scenarios.cases.dispatch.question import DispatchUnits


def units_of(costs, lower, upper):
    table = np.array([[*row, 0, 0][:4] for row in costs], dtype=float)
    return DispatchUnits(
        tuple(f"u{n}" for n in range(len(table))), table, np.array(lower, float), np.array(upper, float)
    )


def random_system(seed, quadratic=False):
    """With level, tied, cubic and fixed units, and units that share a bus, at sizes from kW to GW."""
    rng = np.random.default_rng(seed)
    count, size = rng.integers(1, 13), 10 ** rng.uniform(-2, 3)
    curved = quadratic | (rng.random(count) < 0.6)
    cubic = (not quadratic) & curved & (rng.random(count) < 0.4)
    costs = np.c_[
        rng.random(count),
        rng.integers(0, 6, count),
        curved * rng.uniform(0.1, 2, count) / size,
        cubic * rng.random(count) / size**2,
    ]
    lower = size * rng.random(count) * (rng.random(count) < 0.6)
    units = units_of(costs, lower, lower + size * rng.uniform(0.1, 2, count) * (rng.random(count) < 0.9))
    paths = rng.normal(size=(count, count))[:, rng.integers(0, count, count)]
    root = np.c_[paths / size, rng.normal(size=count)]
    losses = LossFormula(rng.choice([0, 0.01, 0.03]) * size / count**2 * root.T @ root)
    somewhere = rng.uniform(units.p_min_mw, units.p_max_mw)
    return units, losses, somewhere.sum() - losses.loss(somewhere), size


def assert_optimal(units, p, incremental_loss, size):
    assert np.all((units.p_min_mw <= p) & (p <= units.p_max_mw))
    price = system_price(units, p, incremental_loss)
    margin = units.incremental_cost(p) - price * (1 - incremental_loss)
    assert np.all(margin[p > units.p_min_mw + 1e-8 * size] <= 1e-7)
    assert np.all(margin[p < units.p_max_mw - 1e-8 * size] >= -1e-7)


def check_system(seed):
    units, losses, demand, size = random_system(seed)
    p = coordinate(units, losses, demand)
    assert p.sum() - losses.loss(p) == pytest.approx(demand, abs=1e-9 * size)
    assert_optimal(units, p, losses.incremental(p), size)


def test_balance_and_optimality_conditions():
    for seed in range(200):
        check_system(seed)


def test_the_simplified_method_meets_the_same_conditions():
    for seed in range(200):
        units, losses, demand, size = random_system(seed, quadratic=True)
        best = coordinate(units, losses, demand)
        p = simplified(units, losses.incremental(best), np.clip(best.sum(), units.p_min_mw.sum(), units.p_max_mw.sum()))
        assert p == pytest.approx(best, abs=1e-7 * size)


@pytest.mark.parametrize("seed", range(10))
def test_a_general_solver_finds_nothing_cheaper(seed):
    units, losses, demand, size = random_system(seed)
    found = minimize(
        lambda x: units.hourly_cost(x * size).sum() / size,
        units.p_max_mw / size,
        method="SLSQP",
        bounds=np.c_[units.p_min_mw, units.p_max_mw] / size,
        constraints={"type": "eq", "fun": lambda x: x.sum() - (losses.loss(x * size) + demand) / size},
        tol=1e-12,
    )
    ours = units.hourly_cost(coordinate(units, losses, demand)).sum() / size
    assert ours == pytest.approx(found.fun, rel=1e-7)


def test_the_price_is_the_cost_of_more_demand():
    for seed in range(20):
        units, losses, demand, size = random_system(seed, quadratic=True)
        if np.any(units.p_min_mw < units.p_max_mw):
            p, more = (coordinate(units, losses, demand + step * size) for step in (0, 1e-6))
            slope = (units.hourly_cost(more) - units.hourly_cost(p)).sum() / (1e-6 * size)
            assert system_price(units, p, losses.incremental(p)) == pytest.approx(slope, abs=1e-4)


def test_demands_beyond_the_limits_are_refused():
    for seed in range(30):
        units, losses, _, size = random_system(seed)
        with pytest.raises(UnmetDemand, match="at most"):
            coordinate(units, losses, units.p_max_mw.sum() + 1e-6 * size)
        with pytest.raises(UnmetDemand, match="at least"):
            coordinate(units, losses, units.p_min_mw.sum() - losses.loss(units.p_min_mw) - 1e-6 * size)


def test_losses_can_cap_a_unit_without_limits():
    """P - P²/100 is at most 25."""
    unit, losses = units_of([[0, 1]], [0], [np.inf]), LossFormula(np.diag([0.01, 0]))
    assert coordinate(unit, losses, 24) == pytest.approx([40])
    with pytest.raises(UnmetDemand, match="at most 25 MW"):
        coordinate(unit, losses, 26)


def test_equal_level_costs_share_in_proportion_to_their_ranges():
    units = units_of([[0, 5], [0, 5], [0, 1]], [0, 0, 0], [10, 30, 4])
    assert coordinate(units, LossFormula.none(3), 24) == pytest.approx([5, 15, 4])


def test_negative_prices_are_solved_only_without_losses():
    units = units_of([[0, -5, 0.1], [0, -3, 0.1]], [0, 0], [100, 100])
    assert coordinate(units, LossFormula.none(2), 20) == pytest.approx([15, 5])
    with pytest.raises(SolveError, match="negative"):
        coordinate(units, LossFormula(np.diag([1e-3, 1e-3, 0])), 20)


def test_buying_cheap_to_sell_dear_without_limits_is_an_error():
    with pytest.raises(SolveError, match="without end"):
        coordinate(units_of([[0, 5], [0, 1]], [-np.inf, 0], [np.inf, np.inf]), LossFormula.none(2), 20)


def test_a_generator_exports_through_an_unlimited_substation_at_no_demand():
    units = units_of([[0, 60], [0, 50, 0.25]], [-np.inf, 0], [np.inf, np.inf])
    assert coordinate(units, LossFormula.none(2), 0) == pytest.approx([-20, 20])

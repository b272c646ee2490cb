import numpy as np

from planner.search.operators.generic import shake
from tests.planner.decisions.problems import context_of, plans_of


def test_a_shake_moves_one_or_two_taps_by_one_position():
    regulators = [{"from_bus": bus, "to_bus": bus + 1, "step_percent": 1, "steps": 4} for bus in (2, 6, 10)]
    context = context_of(regulators=regulators)
    genes = context.problem.nothing_bought()
    plans = plans_of(context, [shake(context, genes) for _ in range(100)])
    positions = np.array([[tap.position for tap in plan.taps] for plan in plans])  # [plan, tap, level], from 0
    assert set(positions.any(axis=2).sum(axis=1)) == {1, 2}
    assert set(positions.sum(axis=2).ravel()) == {-2, -1, 0, 1, 2}
    assert abs(positions).max() == 1
    assert positions.any(axis=0).all()

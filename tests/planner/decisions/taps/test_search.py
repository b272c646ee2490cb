import numpy as np

from planner.decisions.taps.search import kick
from tests.planner.decisions.problems import MODULES, context_of, plans_of, with_banks


def test_a_kick_moves_one_or_two_taps_by_one_position_and_nothing_else():
    regulators = [{"from_bus": bus, "to_bus": bus + 1, "step_percent": 1, "steps": 4} for bus in (2, 6, 10)]
    context = context_of(regulators=regulators, capacitors=MODULES | {"buses": [18]})
    genes = with_banks(context, {18: (1, 2)})
    plans = plans_of(context, [kick(context, genes) for _ in range(100)])
    positions = np.array([[tap.position for tap in plan.taps] for plan in plans])  # [plan, tap, level], from 0
    assert all(plan.capacitors[0].kvar == (300, 600) for plan in plans)
    assert set(positions.any(axis=2).sum(axis=1)) == {1, 2}
    assert set(positions.sum(axis=2).ravel()) == {-2, -1, 0, 1, 2}
    assert abs(positions).max() == 1
    assert positions.any(axis=0).all()

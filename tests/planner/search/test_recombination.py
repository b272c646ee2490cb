import numpy as np

from planner.search.operators.recombination import recombine
from tests.planner.decisions.problems import MODULES, banks_of, context_of, plans_of, with_banks

# On the 33-bus feeder, buses 14 to 18 end the main line, and buses 30 to 33 end a lateral far from them.
FIRST, SECOND = {14: (1, 1), 30: (2, 2), 24: (1, 1)}, {15: (2, 3), 31: (1, 4), 24: (1, 1)}


def test_a_child_has_one_part_of_the_feeder_from_each_parent_and_all_that_they_share():
    context = context_of(capacitors=MODULES | {"buses": "all"})
    parents = [with_banks(context, banks) for banks in (FIRST, SECOND)]
    children = banks_of(context, [recombine(context.problem, *parents, context.rng) for _ in range(200)])
    assert all(child[24] == (1, 1) and child not in (FIRST, SECOND) for child in children)
    assert all((FIRST | SECOND)[bus] == size for child in children for bus, size in child.items())
    pairs = {frozenset(child) - {24} for child in children if len(child) == 3}
    assert pairs == {frozenset({15, 30}), frozenset({14, 31})}


def test_a_tap_goes_with_the_banks_beside_it():
    context = context_of(capacitors=MODULES | {"buses": "all"}, regulators=[{"from_bus": 15, "to_bus": 16}])
    encoding = context.problem.encoding
    second = encoding.split(with_banks(context, SECOND)[None])
    parents = with_banks(context, FIRST), encoding.join(second.with_controls(second.controls + 3))[0]
    children = np.array([recombine(context.problem, *parents, context.rng) for _ in range(200)])
    raised = [plan.taps[0].position == (3, 3) for plan in plans_of(context, children)]
    by_buses = {(frozenset(banks), up) for banks, up in zip(banks_of(context, children), raised, strict=True)}
    assert (frozenset({15, 24, 30}), True) in by_buses
    assert (frozenset({14, 24, 31}), True) not in by_buses

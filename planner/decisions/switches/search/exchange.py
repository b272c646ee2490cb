"""Branch exchange: closing an open edge, and opening another of the loop that this makes.

If that moves a current J from side a of the loop to side b, and the loads' currents stay, the losses grow by

    R |J|² + 2 Re(conj(J) (E_b - E_a))

where R is the loop's resistance and E a side's sum of resistance times current (Civanlar, Grainger, Yin and Lee, 1988).
"""

import math

from network.powerflow.jit import inlined, part
from planner.decisions.switches.search.flow import squared
from planner.decisions.switches.search.model import ROOT, Feeder, Tree


@part
def trace(feeder: Feeder, tree: Tree, loop: int) -> tuple[int, int, float]:
    """Fill `side`, `reach`, and `drop` with the second side's E less the first's. Return the sides' lengths and R."""
    edge, first, second = tree.open[loop], 0, 0
    node = feeder.start[edge]
    while tree.parent[node] != ROOT:
        tree.side[0, first], tree.marks[node] = node, first + 1
        node, first = tree.parent[node], first + 1
    node = feeder.end[edge]
    while tree.parent[node] != ROOT and not tree.marks[node]:
        tree.side[1, second] = node
        node, second = tree.parent[node], second + 1
    marked, first = first, tree.marks[node] - 1 if tree.marks[node] else first
    for place in range(marked):
        tree.marks[tree.side[0, place]] = 0

    resistance = tree.r[edge]
    for level in range(len(tree.drop)):
        tree.drop[level] = 0
    for side in range(2):
        tree.reach[side] = len(tree.parent)
        for place in range(second if side else first):
            node = tree.side[side, place]
            if feeder.outlet[tree.via[node]] == node:
                tree.reach[side] = min(tree.reach[side], place)
            r = tree.r[tree.via[node]]
            resistance += r
            for level in range(len(tree.drop)):
                tree.drop[level] += tree.current[node, level] * (r if side else -r)
    return first, second, resistance


@inlined
def estimate(feeder: Feeder, tree: Tree, loop: int, side: int, place: int, resistance: float) -> tuple[float, float]:
    """The cost of opening the edge above this node of a traced loop, and the size of its terms. Infinite if barred."""
    node, tie = tree.side[side, place], tree.open[loop]
    if feeder.phases[tree.via[node]] != feeder.phases[tie] or not feeder.phases[tie] or place > tree.reach[side]:
        return math.inf, 0.0
    square = cross = 0.0
    for level in range(len(tree.drop)):
        moved, drop = tree.current[node, level], tree.drop[level]
        square += feeder.weight[level] * resistance * squared(moved)
        cross += feeder.weight[level] * 2 * (moved.real * drop.real + moved.imag * drop.imag)
    price = feeder.price[tree.via[node]] - feeder.price[tie]
    return square + (-cross if side else cross) + price, abs(square) + abs(cross)


@part
def exchange(feeder: Feeder, tree: Tree, loop: int, side: int, place: int, first: int, second: int) -> None:
    """Open the edge above this node of a traced loop, whose sides have these lengths."""
    own, tie, cut = tree.side[side], tree.open[loop], tree.side[side, place]
    for level in range(len(tree.drop)):
        moved = tree.current[cut, level]
        for above in range(place + 1, second if side else first):
            tree.current[own[above], level] -= moved
        for across in range(first if side else second):
            tree.current[tree.side[1 - side, across], level] += moved
        for turned in range(place, 0, -1):
            tree.current[own[turned], level] = moved - tree.current[own[turned - 1], level]
        tree.current[own[0], level] = moved
    tree.open[loop] = tree.via[cut]
    for turned in range(place, 0, -1):
        tree.parent[own[turned]], tree.via[own[turned]] = own[turned - 1], tree.via[own[turned - 1]]
    tree.parent[own[0]], tree.via[own[0]] = feeder.start[tie] if side else feeder.end[tie], tie


@part
def reopen(feeder: Feeder, tree: Tree, loop: int, edge: int) -> None:
    """Move a loop's open point to one of its edges."""
    first, second, _ = trace(feeder, tree, loop)
    for side in range(2):
        for place in range(second if side else first):
            if tree.via[tree.side[side, place]] == edge:
                exchange(feeder, tree, loop, side, place, first, second)
                return

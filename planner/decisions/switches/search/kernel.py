"""Moving open points: annealing on constant currents, and then a descent on power flows, which sees the limits."""

import math
from typing import NamedTuple

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, inlined, part
from planner.decisions.switches.search.exchange import estimate, exchange, reopen, trace
from planner.decisions.switches.search.flow import solve, take_currents
from planner.decisions.switches.search.model import Feeder, Tree

_COOLED = 0.01  # the last temperature over the first
_UNLIKELY = 12  # temperatures: a step that costs more has no chance
_DOUBT = 0.06  # of the size of an estimate's terms: how wrong constant currents can be
_NEAR = 3  # switches to either side of an open point that get a power flow while a limit is broken
_ROUNDING = 1e-9  # of a cost


class Effort(NamedTuple):
    loops: Ints  # [step]: the one to anneal
    draws: Floats  # [step], from 0 to 1
    temperature: float  # the first
    penalty: float  # for each per unit of violation
    passes: int  # of the descent; with none, it only tries the exchanges of the tree that it is at


class Elite(NamedTuple):
    """The best topologies that had a power flow."""

    score: Floats  # [plan]; infinite where a place is free
    open: Ints  # [plan, loop]
    key: Ints  # [plan]


@Kernel
def move_open_points(feeder: Feeder, tree: Tree, effort: Effort, elite: Elite) -> None:
    """It changes `tree`, and fills `elite`. The annealing takes `tree.r` as given, and the descent resets it."""
    solve(feeder, tree, effort.penalty)
    take_currents(tree)
    price, spent = 0.0, 0.0
    temperature, cooling = effort.temperature, _COOLED ** (1 / max(len(effort.loops), 1))
    for step in range(len(effort.loops)):
        loop, temperature = effort.loops[step], temperature * cooling
        before = tree.open[loop]
        _heat_bath(feeder, tree, loop, temperature, effort.draws[step], spent)
        price += feeder.price[tree.open[loop]] - feeder.price[before]
        spent += feeder.spending[tree.open[loop]] - feeder.spending[before]

    for edge in range(len(tree.r)):
        tree.r[edge] = feeder.z[edge].real
    cost, violation = solve(feeder, tree, effort.penalty)
    if cost < math.inf:
        take_currents(tree)
    if len(effort.loops):
        _keep(tree, cost + price, elite)
    for _ in range(max(effort.passes, 1)):
        start = cost + price
        for loop in range(len(tree.open)):
            before = tree.open[loop]
            best = _try_loop(feeder, tree, effort, elite, loop, cost + price, price, spent, violation)
            if best != before and effort.passes:
                reopen(feeder, tree, loop, best)
                price += feeder.price[best] - feeder.price[before]
                spent += feeder.spending[best] - feeder.spending[before]
                cost, violation = solve(feeder, tree, effort.penalty)
                take_currents(tree)
        if not cost + price < start:
            break


@inlined
def _is_affordable(feeder: Feeder, spent: float, closed: int, opened: int) -> bool:
    """Beyond the budget, whatever spends no more is."""
    more = feeder.spending[opened] - feeder.spending[closed]
    return more <= 0 or spent + more <= feeder.budget


@part
def _heat_bath(feeder: Feeder, tree: Tree, loop: int, temperature: float, draw: float, spent: float) -> None:
    """Open any edge of the loop, each with a chance that goes with `exp(-cost / temperature)`."""
    first, second, resistance = trace(feeder, tree, loop)
    least = total = 0.0
    for side in range(2):
        for place in range(second if side else first):
            change, _ = estimate(feeder, tree, loop, side, place, resistance)
            if not _is_affordable(feeder, spent, tree.open[loop], tree.via[tree.side[side, place]]):
                change = math.inf
            tree.chance[side, place], least = change, min(least, change)
    for side in range(2):
        for place in range(second if side else first):
            steps = (tree.chance[side, place] - least) / temperature
            total += math.exp(-steps) if steps < _UNLIKELY else 0.0
            tree.chance[side, place] = total
    draw *= total + math.exp(least / temperature)
    for side in range(2):
        for place in range(second if side else first):
            if draw < tree.chance[side, place]:
                exchange(feeder, tree, loop, side, place, first, second)
                return


@part
def _try_loop(
    feeder: Feeder,
    tree: Tree,
    effort: Effort,
    elite: Elite,
    loop: int,
    score: float,
    price: float,
    spent: float,
    violation: float,
) -> int:
    """Give a power flow to each exchange that may gain, and return the best edge to have open."""
    best = tie = tree.open[loop]
    first, second, resistance = trace(feeder, tree, loop)
    for side in range(2):
        passed = 0
        for place in range(second if side else first):
            change, size = estimate(feeder, tree, loop, side, place, resistance)
            edge = tree.via[tree.side[side, place]]
            if change == math.inf or not _is_affordable(feeder, spent, tie, edge):
                continue
            passed += 1
            hopeful = change < _DOUBT * size or (passed <= _NEAR and (violation > 0 or not effort.passes))
            if hopeful or (spent > feeder.budget and feeder.spending[edge] < 0):
                exchange(feeder, tree, loop, side, place, first, second)
                found = solve(feeder, tree, effort.penalty)[0] + price + feeder.price[edge] - feeder.price[tie]
                _keep(tree, found, elite)
                if found < score - _ROUNDING * abs(found):
                    best, score = edge, found
                reopen(feeder, tree, loop, tie)
                trace(feeder, tree, loop)
    return best


@part
def _keep(tree: Tree, score: float, elite: Elite) -> None:
    """In place of the worst, unless it is there already."""
    key, worst = 0, 0
    for edge in tree.open:
        term = (edge + 1) * 1_000_003 % 2_147_483_647
        key += term * term % 2_147_483_647 * term % 2_147_483_647
    for place in range(len(elite.score)):
        if elite.key[place] == key:
            return
        if elite.score[place] > elite.score[worst]:
            worst = place
    if score < elite.score[worst]:
        elite.score[worst], elite.key[worst] = score, key
        for loop in range(len(tree.open)):
            elite.open[worst, loop] = tree.open[loop]

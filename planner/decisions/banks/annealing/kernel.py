"""Simulated annealing of the banks and taps on the surrogate, keeping the best plans that it passes."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, inlined, part
from planner.decisions.banks.annealing.proposals import (
    THRESHOLD,
    Configurations,
    below,
    choose_sites,
    choose_tap,
    moves_a_tap,
    propose,
)
from planner.decisions.banks.search.prices import PriceList, extent, price
from planner.decisions.banks.surrogate.model import (
    TAP_REACH,
    Surrogate,
    Walker,
    add_to_margins,
    cost_change,
    resize,
    violation_after,
)

_QUENCH = 0.03  # Plans differ in kind while it is warm; a short cold spell at the end settles the details.
_QUENCHED_PART = 12  # That spell is the last twelfth of the steps.
_FORBIDDEN = 1e3  # temperatures: the price of a bank that breaks a limit, and of each coin over the budget
_PRIME = 2**31 - 1
_PENALISED, _FEASIBLE = 0, 1  # the elite's two lists
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of the exponential distribution


class Cooling(NamedTuple):
    """Both figures move geometrically from their first value to their last."""

    first_temperature: float
    last_temperature: float
    first_penalty: float  # for each kvar of violation
    last_penalty: float


class Elite(NamedTuple):
    """Two lists, `[list, plan]`: the best under the last penalty, and the best that keep the surrogate's limits."""

    score: Floats  # infinite where a place is free
    key: Ints  # of the smallest and largest size at each site
    size: Ints  # [list, plan, site, level]
    tap: Ints  # [list, plan, tap, level]

    @classmethod
    def empty(cls, plans: int, walker: Walker) -> "Elite":
        shape = (2, plans)
        size, tap = (np.zeros((*shape, *own.shape), np.int64) for own in (walker.size, walker.tap))
        return cls(np.full(shape, np.inf), np.zeros(shape, np.int64), size, tap)


@Kernel
def anneal_banks(
    model: Surrogate,
    state: Walker,
    prices: PriceList,
    configurations: Configurations,
    schedule: Cooling,
    draws: Ints,
    elite: Elite,
) -> None:
    """Take a step for each row of `[step, DRAWS_A_STEP]` random `draws`. It moves `state`, and fills `elite`.

    A step changes the banks of two sites or moves a tap, and is taken by the rule of Metropolis: with a uniform draw
    u, if

        Δcost + penalty Δviolation + _FORBIDDEN Δoverspending <= -temperature ln(u)

    Costs are present money, relative to the start. Violations are in kvar, as the surrogate's margins are.
    """
    kvar, new, levels = prices.kvar, state.new, state.size.shape[1]
    temperature, penalty = schedule.first_temperature, schedule.first_penalty
    cooling = (schedule.last_temperature / temperature) ** (1 / len(draws))
    hardening = (schedule.last_penalty / penalty) ** (1 / len(draws))
    forbidden = _FORBIDDEN * temperature
    in_use, cost, spent, violation = 0, 0.0, 0.0, _violation(model, state)
    for site in range(len(model.site)):
        state.price[site] = _price(model, prices, site, state.size[site], forbidden)
        spent += state.price[site]
        in_use += extent(state.size[site])[1] > 0
    bar = feasible_bar = math.inf

    quenched_from = len(draws) - len(draws) // _QUENCHED_PART
    for step in range(len(draws)):
        row = draws[step]
        temperature, penalty = temperature * cooling * (_QUENCH if step == quenched_from else 1), penalty * hardening
        leeway = temperature * _EXPONENTIAL[below(row[THRESHOLD], len(_EXPONENTIAL))]
        if moves_a_tap(state, row):
            change = _move_tap(model, state, penalty, leeway, row)
            if change == math.inf:
                continue
        else:
            a, b = choose_sites(model, state, in_use, row)
            propose(model, state, kvar, configurations, penalty, a, b, row)
            change, differs = 0.0, False
            for level in range(levels):
                to_a, to_b = _added(state, kvar, level, a, b)
                differs |= to_a != 0 or to_b != 0
                change += cost_change(model, state, level, a, b, to_a, to_b)
            allowed = penalty * violation + leeway
            refund = state.price[a] + state.price[b]
            if not differs or (spent <= model.budget and change - model.cost_of_investing * refund > allowed):
                continue
            of_b = _price(model, prices, b, new[1], forbidden)
            of_a = of_b if a == b else _price(model, prices, a, new[0], forbidden)
            dearer = of_b - state.price[b] + (of_a - state.price[a]) * (a != b)
            change += model.cost_of_investing * dearer
            left = allowed - change
            left -= _FORBIDDEN * (max(spent + dearer - model.budget, 0.0) - max(spent - model.budget, 0.0))
            for level in range(levels - 1, -1, -1):
                if left >= 0:
                    to_a, to_b = _added(state, kvar, level, a, b)
                    left -= penalty * violation_after(model, state, level, a, b, to_a, to_b)
            if not left >= 0:
                continue
            opened = _opened(state, in_use, b, new[1]) + _opened(state, in_use, a, new[0]) * (a != b)
            if in_use + opened > model.most_sites:
                continue
            in_use = _install(model, state, kvar, in_use, a, new[0])
            in_use = _install(model, state, kvar, in_use, b, new[1])
            state.price[a], state.price[b], spent = of_a, of_b, spent + dearer
        cost, violation = cost + change, _violation(model, state)
        score = cost + schedule.last_penalty * violation + _FORBIDDEN * max(spent - model.budget, 0.0)
        if score < bar:
            bar = _keep(state, in_use, score, elite, _PENALISED)
        if score < feasible_bar and violation == 0:
            feasible_bar = _keep(state, in_use, score, elite, _FEASIBLE)


@inlined
def _move_tap(model: Surrogate, state: Walker, penalty: float, leeway: float, draws: Ints) -> float:
    """Return the change of cost, or infinity if the step is not taken."""
    tap, level, way = choose_tap(state, draws)
    here = TAP_REACH + state.tap[tap, level]
    if not 0 <= here + way <= 2 * TAP_REACH:
        return math.inf
    change, worse = model.tap_cost[tap, level, here + way] - model.tap_cost[tap, level, here], 0.0
    for limit in range(state.margin.shape[1]):
        margin = state.margin[level, limit]
        worse += min(margin, 0.0) - min(margin + way * model.tap_rise[tap, level, limit], 0.0)
    if not change + penalty * worse <= leeway:
        return math.inf
    state.tap[tap, level] += way
    add_to_margins(state, level, model.tap_rise, tap, float(way))
    return change


@inlined
def _added(state: Walker, kvar: Floats, level: int, a: int, b: int) -> tuple[float, float]:
    """The kvar that the proposal adds at each of the two sites."""
    to_a = kvar[state.new[0, level]] - kvar[state.size[a, level]]
    return to_a * (a != b), kvar[state.new[1, level]] - kvar[state.size[b, level]]


@part
def _violation(model: Surrogate, state: Walker) -> float:
    total = 0.0
    for level in range(len(state.margin)):
        total += violation_after(model, state, level, 0, 0, 0.0, 0.0)
    return total


@inlined
def _price(model: Surrogate, prices: PriceList, site: int, sizes: Ints, forbidden: float) -> float:
    money, breach = price(prices, model.site[site], sizes)
    return forbidden if breach or money == math.inf else money


@inlined
def _opened(state: Walker, in_use: int, site: int, sizes: Ints) -> int:
    """1 if these sizes give the site its first bank, and -1 if they take its last."""
    return int(extent(sizes)[1] > 0) - int(state.place[site] < in_use)


@part
def _install(model: Surrogate, state: Walker, kvar: Floats, in_use: int, site: int, sizes: Ints) -> int:
    """Resize the site, and keep those with a bank first in `state.used`. Return how many they are."""
    resize(model, state, kvar, site, sizes)
    opened = _opened(state, in_use, site, sizes)
    if opened:
        border = in_use - (opened < 0)
        other, place = state.used[border], state.place[site]
        state.used[border], state.used[place], state.place[other], state.place[site] = site, other, place, border
    return in_use + opened


@part
def _keep(state: Walker, in_use: int, score: float, elite: Elite, which: int) -> float:
    """Put the plan in place of one with the same banks, or else of the worst. Return the score to beat."""
    scores, keys, key, place, worst = elite.score[which], elite.key[which], np.int64(1), 0, -math.inf
    for site in state.used[:in_use]:
        low, high = extent(state.size[site])
        # Sizes fit 13 bits each. Cubing modulo a 31-bit prime scatters the terms, so that their sum is a hash.
        term = ((site << 26) + (low << 13) + high) % _PRIME * 1_000_003 % _PRIME
        key += term * term % _PRIME * term % _PRIME
    for other in range(len(scores)):
        if keys[place] != key and (keys[other] == key or scores[other] > scores[place]):
            place = other
    if score < scores[place]:
        scores[place], keys[place] = score, key
        _copy(state.size, elite.size[which, place])
        _copy(state.tap, elite.tap[which, place])
    for kept in scores:
        worst = max(worst, kept)
    return worst


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for row in range(len(source)):
        for level in range(source.shape[1]):
            target[row, level] = source[row, level]

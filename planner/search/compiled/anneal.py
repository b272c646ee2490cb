"""Simulated annealing of the banks on the model, keeping the best plans that it passes."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, part
from planner.search.compiled.model import Model, State, cost_change, resize, violation_after
from planner.search.compiled.prices import PriceList, extent, price
from planner.search.compiled.proposals import RANGE, THRESHOLD, Menus, choose_sites, propose

_QUENCH = 0.03  # Plans differ in kind while it is warm; a short cold spell at the end settles the details.
_FORBIDDEN = 1e3  # temperatures: the price of a bank that breaks a limit, and of each coin over the budget


class Schedule(NamedTuple):
    """Both figures move geometrically from their first value to their last."""

    first_temperature: float
    last_temperature: float
    first_penalty: float  # for each kvar of violation
    last_penalty: float


class Elite(NamedTuple):
    """Two lists, `[list, plan]`: the best under the last penalty, and the best that keep the model's limits."""

    score: Floats  # infinite where a place is free
    key: Ints  # of the smallest and largest size at each site
    size: Ints


@Kernel
def the_annealer(
    model: Model, state: State, prices: PriceList, menus: Menus, schedule: Schedule, draws: Ints, elite: Elite
) -> None:
    kvar, new, levels = prices.kvar, state.new, state.size.shape[1]
    temperature, penalty = schedule.first_temperature, schedule.first_penalty
    cooling = (schedule.last_temperature / temperature) ** (1 / len(draws))
    hardening = (schedule.last_penalty / penalty) ** (1 / len(draws))
    forbidden = _FORBIDDEN * temperature
    in_use, cost, spent, violation = _list_used(state), 0.0, 0.0, 0.0
    for site in range(len(model.site)):
        spent += _price(model, prices, site, state.size[site], forbidden)
    for level in range(levels):
        violation += violation_after(model, state, level, 0, 0, 0.0, 0.0)
    bar = feasible_bar = math.inf

    quenched_from = len(draws) - len(draws) // 12
    for step, row in enumerate(draws):
        temperature, penalty = temperature * cooling * (_QUENCH if step == quenched_from else 1), penalty * hardening
        a, b = choose_sites(model, state, in_use, row)
        propose(model, state, kvar, menus, penalty, a, b, row)
        change, differs, opened, dearer = 0.0, False, 0, 0.0
        for level in range(levels):
            to_a, to_b = _added(state, kvar, level, a, b)
            differs |= to_a != 0 or to_b != 0
            change += cost_change(model, state, level, a, b, to_a, to_b)
        if not differs:
            continue
        for side in range(int(a == b), 2):
            site = b if side else a
            opened += int(extent(new[side])[1] > 0) - int(extent(state.size[site])[1] > 0)
            dearer += _price(model, prices, site, new[side], forbidden)
            dearer -= _price(model, prices, site, state.size[site], forbidden)
        change += model.cost_of_investing * dearer
        overspent = max(spent + dearer - model.budget, 0.0) - max(spent - model.budget, 0.0)
        allowed = penalty * violation - _FORBIDDEN * overspent - temperature * math.log((row[THRESHOLD] + 1) / RANGE)
        if in_use + opened > model.most_sites or not change <= allowed:
            continue
        after = 0.0
        for level in range(levels):
            to_a, to_b = _added(state, kvar, level, a, b)
            after += violation_after(model, state, level, a, b, to_a, to_b)
        if change + penalty * after > allowed:
            continue
        resize(model, state, kvar, a, new[0])
        resize(model, state, kvar, b, new[1])
        in_use, cost, spent, violation = _list_used(state), cost + change, spent + dearer, after
        score = cost + schedule.last_penalty * violation + _FORBIDDEN * max(spent - model.budget, 0.0)
        if score < bar:
            bar = _keep(state, in_use, score, elite.score[0], elite.key[0], elite.size[0])
        if score < feasible_bar and violation == 0:
            feasible_bar = _keep(state, in_use, score, elite.score[1], elite.key[1], elite.size[1])


@part
def _added(state: State, kvar: Floats, level: int, a: int, b: int) -> tuple[float, float]:
    to_a = kvar[state.new[0, level]] - kvar[state.size[a, level]]
    return to_a * (a != b), kvar[state.new[1, level]] - kvar[state.size[b, level]]


@part
def _price(model: Model, prices: PriceList, site: int, sizes: Ints, forbidden: float) -> float:
    money, breach = price(prices, model.site[site], sizes)
    return forbidden if breach or money == math.inf else money


@part
def _list_used(state: State) -> int:
    first, last = 0, len(state.used) - 1
    for site in range(len(state.used)):
        if extent(state.size[site])[1] > 0:
            state.used[first], first = site, first + 1
        else:
            state.used[last], last = site, last - 1
    return first


@part
def _keep(state: State, in_use: int, score: float, scores: Floats, keys: Ints, sizes: Ints) -> float:
    """Put the plan in place of one with the same banks, or else of the worst. Return the score to beat."""
    key, place, worst = np.int64(1), 0, -math.inf
    for site in state.used[:in_use]:
        low, high = extent(state.size[site])
        key = (key * 1_000_003 + (site << 26) + (low << 13) + high) % (1 << 42) + (key >> 21)
    for other in range(len(scores)):
        if keys[place] != key and (keys[other] == key or scores[other] > scores[place]):
            place = other
    if score < scores[place]:
        scores[place], keys[place] = score, key
        for site in range(len(state.size)):
            for level in range(state.size.shape[1]):
                sizes[place, site, level] = state.size[site, level]
    for kept in scores:
        worst = max(worst, kept)
    return worst

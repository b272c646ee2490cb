"""Simulated annealing of the banks on the surrogate, keeping the best plans that it passes."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, part
from planner.decisions.banks.annealing.proposals import DRAW_RANGE, THRESHOLD, Configurations, choose_sites, propose
from planner.decisions.banks.annealing.surrogate import Surrogate, Walker, cost_change, resize, violation_after
from planner.decisions.banks.search.prices import PriceList, extent, price

_QUENCH = 0.03  # Plans differ in kind while it is warm; a short cold spell at the end settles the details.
_QUENCHED_PART = 12  # That spell is the last twelfth of the steps.
_FORBIDDEN = 1e3  # temperatures: the price of a bank that breaks a limit, and of each coin over the budget
_PENALISED, _FEASIBLE = 0, 1  # the elite's two lists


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

    @classmethod
    def empty(cls, plans: int, walker: Walker) -> "Elite":
        shape = (2, plans)
        return cls(np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros((*shape, *walker.size.shape), np.int64))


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

    A step changes the banks of two sites, and is taken by the rule of Metropolis: with a uniform draw u, if

        Δcost + penalty Δviolation + _FORBIDDEN Δoverspending <= -temperature ln(u)

    Costs are present money, relative to the start. Violations are in kvar, as the surrogate's margins are.
    """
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

    quenched_from = len(draws) - len(draws) // _QUENCHED_PART
    for step, row in enumerate(draws):
        temperature, penalty = temperature * cooling * (_QUENCH if step == quenched_from else 1), penalty * hardening
        a, b = choose_sites(model, state, in_use, row)
        propose(model, state, kvar, configurations, penalty, a, b, row)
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
        allowed = (
            penalty * violation - _FORBIDDEN * overspent - temperature * math.log((row[THRESHOLD] + 1) / DRAW_RANGE)
        )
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
            bar = _keep(state, in_use, score, elite.score[_PENALISED], elite.key[_PENALISED], elite.size[_PENALISED])
        if score < feasible_bar and violation == 0:
            feasible_bar = _keep(
                state, in_use, score, elite.score[_FEASIBLE], elite.key[_FEASIBLE], elite.size[_FEASIBLE]
            )


@part
def _added(state: Walker, kvar: Floats, level: int, a: int, b: int) -> tuple[float, float]:
    """The kvar that the proposal adds at each of the two sites."""
    to_a = kvar[state.new[0, level]] - kvar[state.size[a, level]]
    return to_a * (a != b), kvar[state.new[1, level]] - kvar[state.size[b, level]]


@part
def _price(model: Surrogate, prices: PriceList, site: int, sizes: Ints, forbidden: float) -> float:
    money, breach = price(prices, model.site[site], sizes)
    return forbidden if breach or money == math.inf else money


@part
def _list_used(state: Walker) -> int:
    """Put the sites with a bank first in `state.used`, and count them."""
    first, last = 0, len(state.used) - 1
    for site in range(len(state.used)):
        if extent(state.size[site])[1] > 0:
            state.used[first], first = site, first + 1
        else:
            state.used[last], last = site, last - 1
    return first


@part
def _keep(state: Walker, in_use: int, score: float, scores: Floats, keys: Ints, sizes: Ints) -> float:
    """Put the plan in place of one with the same banks, or else of the worst. Return the score to beat."""
    key, place, worst = np.int64(1), 0, -math.inf
    for site in state.used[:in_use]:
        low, high = extent(state.size[site])
        # A rolling hash: sizes fit 13 bits each, and 42 bits times the 20-bit prime stay within 63.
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

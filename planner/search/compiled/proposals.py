"""Random changes to the banks of two sites. A step's chance comes from its row of `draws`, each below `RANGE`."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import part
from planner.search.compiled.model import Model, State, cost_change, violation_after
from planner.search.compiled.prices import extent

RANGE = 1 << 16
KIND, FIRST, SECOND, WHERE, AMOUNT, CHANGE, DETAIL, THRESHOLD = range(8)
RESIZE, RELOCATE, TRANSFER, SWAP, REPLACE, ONE_LEVEL, FIX, PASS_ON, RESCHEDULE = range(9)
_FIXED_KINDS = (RESIZE, RESIZE, RELOCATE, RELOCATE, RELOCATE, TRANSFER, TRANSFER, TRANSFER, SWAP, REPLACE)
_KINDS = np.array([*_FIXED_KINDS, ONE_LEVEL, ONE_LEVEL, FIX, PASS_ON, RESCHEDULE, RESCHEDULE, RESCHEDULE])
_FIXED = len(_FIXED_KINDS)


class Menus(NamedTuple):
    """What switched banks can give. Each menu is a rising list of sizes; menus are in order of their largest size."""

    sizes: Ints
    start: Ints  # of each menu in `sizes`
    first_up_to: Ints  # the first menu with each largest size


@part
def below(draw: int, count: int) -> int:
    return int(draw) * count // RANGE


@part
def _mostly_small(draw: int, count: int) -> int:
    share = draw / RANGE
    return int(count * share * share * share)


@part
def choose_sites(model: Model, state: State, in_use: int, draws: Ints) -> tuple[int, int]:
    """Mostly a site in use, and another that is near it, in use, or anywhere."""
    count, where = len(model.site), below(draws[WHERE], 32)
    a = state.used[below(draws[FIRST], in_use if in_use and where % 8 else count)]
    if where < 16:
        return a, model.near[a, _mostly_small(draws[SECOND], model.near.shape[1])]
    b = state.used[below(draws[SECOND], in_use if where < 24 else count)]
    return a, b if b != a else model.near[a, 0]


@part
def propose(
    model: Model, state: State, kvar: Floats, menus: Menus, penalty: float, a: int, b: int, draws: Ints
) -> None:
    """Fill `state.new`. If `a` is `b`, which happens only on a model of one site, just the second row counts."""
    top, levels, new = len(kvar) - 1, state.size.shape[1], state.new
    kind = _KINDS[below(draws[KIND], len(_KINDS) if len(menus.sizes) else _FIXED)]
    amount, change, detail = 1 + _mostly_small(draws[AMOUNT], top), below(draws[CHANGE], 4), draws[DETAIL]
    sign, change = 1 if change % 2 else -1, (change - 1) * (change < 3)
    low, high = extent(state.size[a])
    # A switched bank mostly changes only where it is on, or where it is fully on.
    floor = (0, low + 1, low + 1, high)[detail % 4] if high > low else 0
    for level in range(levels):
        at_a, at_b = state.size[a, level], state.size[b, level]
        on = at_a >= floor
        if kind == RESIZE:
            at_a += amount * sign * on if high else 1 + below(detail, top)
        elif kind == RELOCATE:
            at_a, at_b = 0, at_b + at_a + change * on
        elif kind == TRANSFER:
            at_a, at_b = at_a - amount * on, at_b + (amount + change) * on
        elif kind == SWAP:
            at_a, at_b = at_b, at_a + change * on
        elif kind == REPLACE:
            at_a, at_b = 0, below(detail, top + 1)
        elif kind == ONE_LEVEL and level == below(detail, levels):
            at_a, at_b = at_a + sign, at_b - sign * (amount == 1)
        elif kind == FIX:
            at_a = low + below(detail, high - low + 1)
        elif kind == PASS_ON:
            at_a, at_b = low + change, at_b + at_a - low - change
        elif kind == RESCHEDULE:
            at_a = (at_a, at_a, at_a, at_a - 1, at_a + 1, low, high, 0)[detail % 8]
        new[0, level], new[1, level] = min(max(at_a, 0), top), min(max(at_b, 0), top)
    if kind == RESCHEDULE:
        largest = extent(state.size[b])[1] + (change * amount if detail % 8 < 7 else high + change)
        largest = min(largest, top) if largest > 0 else 1 + below(draws[AMOUNT], top)
        first, count = menus.first_up_to[largest], menus.first_up_to[largest + 1] - menus.first_up_to[largest]
        if count:
            menu = first + below(detail, count)
            _respond(model, state, kvar, menus.sizes[menus.start[menu] : menus.start[menu + 1]], penalty, a, b)
    if a == b and kind != RESCHEDULE:
        for level in range(levels):
            new[1, level] = new[0, level]


@part
def _respond(model: Model, state: State, kvar: Floats, menu: Ints, penalty: float, a: int, b: int) -> None:
    """Give `b` the menu's best size at each level, by bisection, since the score is convex."""
    for level in range(state.size.shape[1]):
        to_a, own = (kvar[state.new[0, level]] - kvar[state.size[a, level]]) * (a != b), kvar[state.size[b, level]]
        low, high = 0, len(menu) - 1
        while low < high:
            middle, gain = (low + high) // 2, 0.0
            for side in range(2):
                to_b = kvar[menu[middle + side]] - own
                violation = violation_after(model, state, level, a, b, to_a, to_b)
                gain = cost_change(model, state, level, a, b, to_a, to_b) + penalty * violation - gain
            low, high = (middle + 1, high) if gain < 0 else (low, middle)
        state.new[1, level] = menu[low]

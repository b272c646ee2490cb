"""Random changes to the banks of two sites, or to a tap. A step's chance is its row of `draws`, below `DRAW_RANGE`."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import inlined, part
from planner.decisions.banks.search.prices import extent
from planner.decisions.banks.surrogate.model import Surrogate, Walker, cost_change, violation_after

DRAW_RANGE = 1 << 16
DRAWS_A_STEP = 8
KIND, FIRST, SECOND, WHERE, AMOUNT, CHANGE, DETAIL, THRESHOLD = range(DRAWS_A_STEP)

RESIZE, RELOCATE, TRANSFER, SWAP, REPLACE, ONE_LEVEL, FIX, PASS_ON, RESCHEDULE = range(9)
# Each is drawn as often as it stands here. Where no bank can be switched, only the first list is drawn from.
_FIXED_KINDS = (RESIZE, RESIZE, RELOCATE, RELOCATE, RELOCATE, TRANSFER, TRANSFER, TRANSFER, SWAP, REPLACE)
_KINDS = np.array([*_FIXED_KINDS, ONE_LEVEL, ONE_LEVEL, FIX, PASS_ON, RESCHEDULE, RESCHEDULE, RESCHEDULE])
_FIXED = len(_FIXED_KINDS)
_TAP_SHARE = 8  # One step in so many moves a tap.


class Configurations(NamedTuple):
    """What switched banks can give. Each is a rising list of sizes, and they are in order of their largest size."""

    sizes: Ints
    start: Ints  # of each configuration in `sizes`
    first_up_to: Ints  # the first configuration with each largest size


@part
def below(draw: int, count: int) -> int:
    """A draw as a whole number from 0 to `count - 1`."""
    return int(draw) * count // DRAW_RANGE


@part
def _mostly_small(draw: int, count: int) -> int:
    share = draw / DRAW_RANGE
    return int(count * share * share * share)


@inlined
def moves_a_tap(state: Walker, draws: Ints) -> bool:
    """By the draw's last bits, which `below` hardly sees."""
    return len(state.tap) > 0 and draws[KIND] % _TAP_SHARE == 0


@inlined
def choose_tap(state: Walker, draws: Ints) -> tuple[int, int, int]:
    """A tap, a level, and 1 or -1."""
    taps, levels = state.tap.shape
    return below(draws[FIRST], taps), below(draws[SECOND], levels), 2 * below(draws[CHANGE], 2) - 1


@inlined
def choose_sites(model: Surrogate, state: Walker, in_use: int, draws: Ints) -> tuple[int, int]:
    """The first is a site in use 7 times in 8. The second is near it half the time, else in use or anywhere alike."""
    count, where = len(model.site), below(draws[WHERE], 32)
    a = state.used[below(draws[FIRST], in_use if in_use and where % 8 else count)]
    if where < 16:
        return a, model.near[a, _mostly_small(draws[SECOND], model.near.shape[1])]
    b = state.used[below(draws[SECOND], in_use if where < 24 else count)]
    return a, b if b != a else model.near[a, 0]


@inlined
def propose(
    model: Surrogate,
    state: Walker,
    kvar: Floats,
    configurations: Configurations,
    penalty: float,
    a: int,
    b: int,
    draws: Ints,
) -> None:
    """Fill `state.new` with the `[level]` sizes of sites `a` and `b` after one random change.

    - RESIZE: `a` grows or shrinks, or gets a first bank.
    - RELOCATE, TRANSFER, PASS_ON: all of `a`, some of it, or its switched part goes to `b`.
    - SWAP: the two trade places. REPLACE: `a` goes, and `b` gets a fixed bank of any size.
    - ONE_LEVEL: one size more or less at one level. FIX: `a` keeps one of its sizes at every level.
    - RESCHEDULE: `a` may change a little, and `b` gets a random configuration, switched at its best.

    If `a` is `b`, which happens only on a surrogate of one site, just the second row counts.
    """
    top, levels, new = len(kvar) - 1, state.size.shape[1], state.new
    kind = _KINDS[below(draws[KIND], len(_KINDS) if len(configurations.sizes) else _FIXED)]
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
        first, count = (
            configurations.first_up_to[largest],
            configurations.first_up_to[largest + 1] - configurations.first_up_to[largest],
        )
        if count:
            configuration = first + below(detail, count)
            _respond(
                model,
                state,
                kvar,
                configurations.sizes[configurations.start[configuration] : configurations.start[configuration + 1]],
                penalty,
                a,
                b,
            )
    if a == b and kind != RESCHEDULE:
        for level in range(levels):
            new[1, level] = new[0, level]


@part
def _respond(
    model: Surrogate, state: Walker, kvar: Floats, configuration: Ints, penalty: float, a: int, b: int
) -> None:
    """Give `b` the configuration's best size at each level, by bisection, since the score is convex."""
    for level in range(state.size.shape[1]):
        to_a, own = (kvar[state.new[0, level]] - kvar[state.size[a, level]]) * (a != b), kvar[state.size[b, level]]
        low, high = 0, len(configuration) - 1
        while low < high:
            middle, gain = (low + high) // 2, 0.0
            for side in range(2):
                to_b = kvar[configuration[middle + side]] - own
                violation = violation_after(model, state, level, a, b, to_a, to_b)
                gain = cost_change(model, state, level, a, b, to_a, to_b) + penalty * violation - gain
            low, high = (middle + 1, high) if gain < 0 else (low, middle)
        state.new[1, level] = configuration[low]

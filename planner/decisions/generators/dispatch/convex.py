"""The cheapest dispatch and sizes on a convex model, by the method of multipliers, one generator at a time.

With `d` the change of each generator's P and Q, and S its apparent power, each case is

    minimise    slope · d + (d_P' curvature d_P + d_Q' curvature d_Q) / 2 + per_kva · S
    subject to  margin + rise · d >= 0 for each limit, and each generator within its capability times its size

A *plan* is some consecutive cases that share their sizes. It adds `price · size` to their costs, and keeps a budget.
Powers are shares of the largest rating, and costs and margins are scaled so that their slopes are about 1.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from network.arrays import Floats
from network.powerflow.jit import Kernel, inlined, part

_PASSES = 3  # of the generators between two updates of the multipliers
_CHECK_EVERY, _HARDENING = 4, 3  # The penalty is tripled if four updates have not halved the breach,
_SMALL_BREACH = 1e-3  # unless that is below this.
_NEWTON_STEPS = 6
_LEAST_SIZE = 1e-12  # so that it can be divided by
_LEAST_PRICE = 1e-6  # for each rating: a size that costs nothing should still be no larger than it need be
P, Q = 0, 1
_AIM_P, _AIM_Q, _BOUND, _TO_P, _TO_Q, _SLOPE_P, _SLOPE_Q = _COLUMNS = range(7)  # of the working array


class Capabilities(NamedTuple):
    """Each is `[case, generator]`, at size 1."""

    p_least: Floats
    p_most: Floats
    rating: Floats
    tan_absorbing: Floats
    tan_supplying: Floats
    per_kva: Floats


class ConvexDispatch(NamedTuple):
    """The model around each case's dispatch. Solving changes it."""

    output: Floats  # [case, generator, P or Q]
    slope: Floats  # of the cost, shaped like `output`
    curvature: Floats  # [case, generator, generator], the same for P and for Q
    margin: Floats  # [case, limit]
    rise: Floats  # [case, generator, P or Q, limit]: of a margin
    multiplier: Floats  # [case, limit]


class Sizes(NamedTuple):
    """Solving changes them."""

    size: Floats  # [plan, generator], from 0 to 1
    is_free: Floats  # [plan, generator]: 1 where the size is to be chosen, else 0
    price: Floats  # [plan, generator]: of size 1, as a cost
    outlay: Floats  # [plan, generator]: the same, as it draws on the budget
    spare: Floats  # [plan]: of the budget; infinite without one
    multiplier: Floats  # [plan]: of the budget

    @classmethod
    def kept(cls, size: Floats) -> Self:
        nothing = np.zeros(size.shape)
        return cls(size, nothing, nothing, nothing, np.full(len(size), np.inf), np.zeros(len(size)))


def solve_convex(
    units: Capabilities, model: ConvexDispatch, sizes: Sizes, *, updates: int = 120, settled: float = 1e-7
) -> tuple[ConvexDispatch, Sizes, Floats]:
    """At the optimum, or after so many `updates` of the multipliers. The arguments may change.

    Also each plan's residual, which is 0 at its optimum.
    """
    model, sizes = ConvexDispatch._make(map(_plain, model)), Sizes._make(map(_plain, sizes))
    work = np.zeros((len(model.output) // max(len(sizes.size), 1), len(_COLUMNS)))
    residual = np.empty(len(sizes.size))
    convex_dispatch(Capabilities._make(map(_plain, units)), model, sizes, work, residual, updates, settled)
    return model, sizes, residual


def warm_up() -> None:
    """Load or compile the kernel, on no cases. It waits for no power flow, so the two can compile side by side."""
    table, cube = np.empty((0, 0)), np.empty((0, 0, 0))
    model = ConvexDispatch(cube, cube, cube, margin=table, rise=np.empty((0, 0, 0, 0)), multiplier=table)
    solve_convex(Capabilities._make(table for _ in Capabilities._fields), model, Sizes.kept(table))


def _plain(array: Floats) -> Floats:
    """The one kind of array that the kernel is compiled for."""
    return np.ascontiguousarray(array, float)


@Kernel
def convex_dispatch(
    units: Capabilities,
    model: ConvexDispatch,
    sizes: Sizes,
    work: Floats,
    residual: Floats,
    updates: int,
    settled: float,
) -> None:
    """`work` has a row for each case of a plan. Between passes, `multiplier = max(multiplier - penalty margin, 0)`."""
    for plan in range(len(sizes.size)):
        penalty, before = 1.0, math.inf
        for update in range(updates):
            moved = 0.0
            for _ in range(_PASSES):
                for unit in range(model.output.shape[1]):
                    moved += _step(units, model, sizes, work, plan, unit, penalty, settled)
            raised = max(sizes.multiplier[plan] - penalty * sizes.spare[plan], 0.0)
            breach, sizes.multiplier[plan] = abs(raised - sizes.multiplier[plan]) / penalty, raised
            for case in range(plan * len(work), (plan + 1) * len(work)):
                for limit in range(model.margin.shape[1]):
                    raised = max(model.multiplier[case, limit] - penalty * model.margin[case, limit], 0.0)
                    breach = max(breach, abs(raised - model.multiplier[case, limit]) / penalty)
                    model.multiplier[case, limit] = raised
            residual[plan] = penalty * (moved + breach)
            if moved < settled and breach < settled:
                break
            if update % _CHECK_EVERY == _CHECK_EVERY - 1:
                penalty, before = penalty * (_HARDENING if breach > max(before / 2, _SMALL_BREACH) else 1), breach


@inlined
def _step(
    units: Capabilities,
    model: ConvexDispatch,
    sizes: Sizes,
    work: Floats,
    plan: int,
    unit: int,
    penalty: float,
    settled: float,
) -> float:
    """Move one generator by a proximal gradient step on the penalised cost, and return how far it went.

    In each case the step's length comes from a bound on the curvature, which grows to take in each limit that it would
    reach.
    """
    first, limits, size = plan * len(work), model.margin.shape[1], sizes.size[plan, unit]
    for row in range(len(work)):
        case = first + row
        slope_p, slope_q = model.slope[case, unit, P], model.slope[case, unit, Q]
        for limit in range(limits):
            price = max(model.multiplier[case, limit] - penalty * model.margin[case, limit], 0.0)
            slope_p -= price * model.rise[case, unit, P, limit]
            slope_q -= price * model.rise[case, unit, Q, limit]
        work[row, _SLOPE_P], work[row, _SLOPE_Q] = slope_p, slope_q
        work[row, _BOUND] = work[row, _TO_P] = work[row, _TO_Q] = 0.0
        work[row, _AIM_P], work[row, _AIM_Q] = model.output[case, unit, P], model.output[case, unit, Q]
    while _shortened(model, work, first, unit, penalty):
        if sizes.is_free[plan, unit]:
            size = _best_size(units, sizes, work, plan, unit, penalty, settled)
        for row in range(len(work)):
            p, q = _nearest(units, work, first, row, unit, size)
            work[row, _TO_P] = p - model.output[first + row, unit, P]
            work[row, _TO_Q] = q - model.output[first + row, unit, Q]
    sizes.spare[plan] -= sizes.outlay[plan, unit] * (size - sizes.size[plan, unit])
    sizes.size[plan, unit], moved = size, 0.0
    for row in range(len(work)):
        case, to_p, to_q = first + row, work[row, _TO_P], work[row, _TO_Q]
        model.output[case, unit, P] += to_p
        model.output[case, unit, Q] += to_q
        for other in range(model.output.shape[1]):
            model.slope[case, other, P] += model.curvature[case, unit, other] * to_p
            model.slope[case, other, Q] += model.curvature[case, unit, other] * to_q
        for limit in range(limits):
            model.margin[case, limit] += (
                model.rise[case, unit, P, limit] * to_p + model.rise[case, unit, Q, limit] * to_q
            )
        moved += abs(to_p) + abs(to_q)
    return moved


@inlined
def _shortened(model: ConvexDispatch, work: Floats, first: int, unit: int, penalty: float) -> bool:
    """Raise the bounds that are too low for the step in `work`, and aim anew. Tell whether there were any."""
    raised = False
    for row in range(len(work)):
        case, bound = first + row, work[row, _BOUND]
        needed = model.curvature[case, unit, unit] + 1e-9
        for limit in range(model.margin.shape[1]):
            rise_p, rise_q = model.rise[case, unit, P, limit], model.rise[case, unit, Q, limit]
            margin = model.margin[case, limit] + min(rise_p * work[row, _TO_P] + rise_q * work[row, _TO_Q], 0.0)
            if penalty * margin < model.multiplier[case, limit]:
                needed += penalty * (rise_p**2 + rise_q**2)
        if needed > bound:
            work[row, _BOUND] = bound = needed if bound == 0 else min(needed, 8 * bound + penalty / 8)
            work[row, _AIM_P] = model.output[case, unit, P] - work[row, _SLOPE_P] / bound
            work[row, _AIM_Q] = model.output[case, unit, Q] - work[row, _SLOPE_Q] / bound
            raised = True
    return raised


@part
def _best_size(
    units: Capabilities, sizes: Sizes, work: Floats, plan: int, unit: int, penalty: float, settled: float
) -> float:
    """By bisection on the slope of the step's cost, which rises with the size.

    The best output x of a case lies within the capability times the size, so that slope is the price, plus for each
    case `(bound (x - aim) · x + per_kva |x|) / size`.
    """
    first, low, high = plan * len(work), _LEAST_SIZE, 1.0
    rating, outlay = units.rating[first, unit], sizes.outlay[plan, unit]
    size = min(max(sizes.size[plan, unit], low), high)
    reach = max(size / 64, settled / rating)  # The answer is mostly near, so the bracket is sought from there.
    while True:
        spare = sizes.spare[plan] - outlay * (size - sizes.size[plan, unit])
        slope = max(sizes.price[plan, unit], _LEAST_PRICE * rating)
        slope += outlay * max(sizes.multiplier[plan] - penalty * spare, 0.0)
        for row in range(len(work)):
            p, q = _nearest(units, work, first, row, unit, size)
            pull = work[row, _BOUND] * ((p - work[row, _AIM_P]) * p + (q - work[row, _AIM_Q]) * q)
            slope += (pull + units.per_kva[first + row, unit] * math.sqrt(p * p + q * q)) / size
        if slope < 0:
            low, size = size, min(size + reach, (size + high) / 2)
        else:
            high, size = size, max(size - reach, (size + low) / 2)
        if not (high - low) * rating > settled / 16:
            return _LEAST_SIZE if low == _LEAST_SIZE else high
        reach *= 8


@part
def _nearest(units: Capabilities, work: Floats, first: int, row: int, unit: int, size: float) -> tuple[float, float]:
    """The output within the unit's capability that minimises `bound / 2` times its squared distance from the aim, plus
    the cost of its apparent power.
    """
    case, aim_p, aim_q = first + row, work[row, _AIM_P], work[row, _AIM_Q]
    shrink = units.per_kva[case, unit] / work[row, _BOUND]
    tan = units.tan_supplying[case, unit] if aim_q > 0 else units.tan_absorbing[case, unit]
    least, most = size * units.p_least[case, unit], size * units.p_most[case, unit]
    rating, wanted = size * units.rating[case, unit], abs(aim_q)
    p, q = max(aim_p, 0.0), wanted
    if tan < math.inf and (wanted > tan * aim_p or aim_p < 0):
        p = max(aim_p + tan * wanted, 0.0) / (1 + tan * tan)
        q = tan * p
    kva = math.sqrt(p * p + q * q)
    share = min(max(kva - shrink, 0.0), rating) / kva if kva > 0 else 0.0
    p, q = share * p, share * q
    if not least <= p <= most:
        p = min(max(p, least), most)
        q = max(wanted - shrink, 0.0)
        for _ in range(_NEWTON_STEPS if shrink > 0 and p > 0 else 0):  # from below, on a concave function
            kva = math.sqrt(p * p + q * q)
            q -= (q - wanted + shrink * q / kva) / (1 + shrink * p * p / kva**3)
        q = min(q, math.sqrt(max(rating * rating - p * p, 0.0)), tan * p if tan < math.inf else math.inf)
    return p, math.copysign(q, aim_q)

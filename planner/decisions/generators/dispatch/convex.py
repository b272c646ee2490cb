"""The cheapest dispatch on a convex model, by the method of multipliers, one generator at a time.

With `d` the change of each generator's P and Q, and S its apparent power, each case is

    minimise    slope · d + (d_P' curvature d_P + d_Q' curvature d_Q) / 2 + per_kva · S
    subject to  margin + rise · d >= 0 for each limit, and each generator within its capability

Powers are shares of the largest rating, and costs and margins are scaled so that their slopes are about 1.
"""

import math
from typing import NamedTuple

from network.arrays import Floats
from network.powerflow.jit import Kernel, part

_MOST_UPDATES, _PASSES = 120, 3  # of the multipliers, and of the generators between two updates
_SETTLED = 1e-7
_CHECK_EVERY, _HARDENING = 4, 3  # The penalty is tripled if four updates have not halved the breach,
_SMALL_BREACH = 1e-3  # unless that is below this.
_NEWTON_STEPS = 6
P, Q = 0, 1


class Capabilities(NamedTuple):
    """Each is `[case, generator]`."""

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


@Kernel
def convex_dispatch(units: Capabilities, model: ConvexDispatch) -> None:
    """Leave the optimum in `model.output`. Between passes, `multiplier = max(multiplier - penalty margin, 0)`."""
    for case in range(len(model.output)):
        penalty, before = 1.0, math.inf
        for update in range(_MOST_UPDATES):
            moved = breach = 0.0
            for _ in range(_PASSES):
                for unit in range(model.output.shape[1]):
                    moved += _step(units, model, case, unit, penalty)
            for limit in range(model.margin.shape[1]):
                raised = max(model.multiplier[case, limit] - penalty * model.margin[case, limit], 0.0)
                breach = max(breach, abs(raised - model.multiplier[case, limit]) / penalty)
                model.multiplier[case, limit] = raised
            if moved < _SETTLED and breach < _SETTLED:
                break
            if update % _CHECK_EVERY == _CHECK_EVERY - 1:
                penalty, before = penalty * (_HARDENING if breach > max(before / 2, _SMALL_BREACH) else 1), breach


@part
def _step(units: Capabilities, model: ConvexDispatch, case: int, unit: int, penalty: float) -> float:
    """Move one generator by a proximal gradient step on the penalised cost, and return how far it went.

    The step's length comes from a `bound` on the curvature, which grows to take in each limit that it would reach.
    """
    output, rise, limits = model.output[case, unit], model.rise[case, unit], model.margin.shape[1]
    slope_p, slope_q = model.slope[case, unit, P], model.slope[case, unit, Q]
    for limit in range(limits):
        price = max(model.multiplier[case, limit] - penalty * model.margin[case, limit], 0.0)
        slope_p, slope_q = slope_p - price * rise[P, limit], slope_q - price * rise[Q, limit]
    bound = to_p = to_q = 0.0
    p, q = output[P], output[Q]
    while True:
        needed = model.curvature[case, unit, unit] + 1e-9
        for limit in range(limits):
            margin = model.margin[case, limit] + min(rise[P, limit] * to_p + rise[Q, limit] * to_q, 0.0)
            if penalty * margin < model.multiplier[case, limit]:
                needed += penalty * (rise[P, limit] ** 2 + rise[Q, limit] ** 2)
        if not needed > bound:
            break
        bound = needed if bound == 0 else min(needed, 8 * bound + penalty / 8)
        shrink = units.per_kva[case, unit] / bound
        p, q = _nearest(units, case, unit, output[P] - slope_p / bound, output[Q] - slope_q / bound, shrink)
        to_p, to_q = p - output[P], q - output[Q]
    output[P], output[Q] = p, q
    for other in range(model.output.shape[1]):
        model.slope[case, other, P] += model.curvature[case, unit, other] * to_p
        model.slope[case, other, Q] += model.curvature[case, unit, other] * to_q
    for limit in range(limits):
        model.margin[case, limit] += rise[P, limit] * to_p + rise[Q, limit] * to_q
    return abs(to_p) + abs(to_q)


@part
def _nearest(
    units: Capabilities, case: int, unit: int, aim_p: float, aim_q: float, shrink: float
) -> tuple[float, float]:
    """The output within the unit's capability that minimises half its squared distance from the aim + `shrink` |S|."""
    tan = units.tan_supplying[case, unit] if aim_q > 0 else units.tan_absorbing[case, unit]
    rating, wanted = units.rating[case, unit], abs(aim_q)
    p, q = max(aim_p, 0.0), wanted
    if tan < math.inf and (wanted > tan * aim_p or aim_p < 0):
        p = max(aim_p + tan * wanted, 0.0) / (1 + tan * tan)
        q = tan * p
    size = math.sqrt(p * p + q * q)
    share = min(max(size - shrink, 0.0), rating) / size if size > 0 else 0.0
    p, q = share * p, share * q
    if not units.p_least[case, unit] <= p <= units.p_most[case, unit]:
        p = min(max(p, units.p_least[case, unit]), units.p_most[case, unit])
        q = max(wanted - shrink, 0.0)
        for _ in range(
            _NEWTON_STEPS if shrink > 0 and p > 0 else 0
        ):  # Newton's method, from below on a concave function
            size = math.sqrt(p * p + q * q)
            q -= (q - wanted + shrink * q / size) / (1 + shrink * p * p / size**3)
        q = min(q, math.sqrt(max(rating * rating - p * p, 0.0)), tan * p if tan < math.inf else math.inf)
    return p, math.copysign(q, aim_q)

"""Three ways to state that a generator holds its voltage until it reaches a Q limit, and again once it can.

They follow chapter 4 of Andrade de Oliveira (2024), and have the same solutions: Q within its limits at the set point,
Q at its upper limit below the set point, or Q at its lower limit above it.
"""

from typing import Literal, NamedTuple, get_args

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.newton.state import Control, Regulated, State

Treatment = Literal["switching", "complementarity", "sigmoid", "ignore"]
TREATMENTS: tuple[Treatment, ...] = get_args(Treatment)
AT_MIN, HOLDING, AT_MAX = -1, 0, 1

# In per-unit voltage. The paper's band of 1e-4 pu would show in the answer, so ours is narrower and the switch steeper.
BAND = 1e-10
_SLOPE = 50 / BAND  # One band from its middle, a sigmoid is within exp(-50) of 0 or 1.
_ROUNDING = 1e-28  # of the Fischer-Burmeister function's corner, where it has no derivative
# `per_mvar` can understate a bus's response many times over. Steps would then hop between the Q limits.
_VOLTAGE_WEIGHT = 0.1
_FAR = 1e3  # stands for the distance to an infinite limit


class Distances(NamedTuple):
    """Each is `[regulated node]` in per-unit voltage, to which `per_mvar` scales a Q."""

    above_min: Floats  # Q above its lower limit
    below_max: Floats  # Q below its upper limit
    high: Floats  # the voltage above its set point

    @property
    def q_headroom(self) -> Floats:
        return np.minimum(self.above_min, self.below_max)

    @property
    def nearer_limit(self) -> Ints:
        return np.where(self.below_max < self.above_min, AT_MAX, AT_MIN)


def distances(regulated: Regulated, state: State) -> Distances:
    return Distances(
        np.minimum((state.q - regulated.q_min) * regulated.per_mvar, _FAR),
        np.minimum((regulated.q_max - state.q) * regulated.per_mvar, _FAR),
        state.vm[regulated.node] - regulated.vm,
    )


def by_type(regulated: Regulated, state: State, types: Ints) -> Control:
    """The equations of fixed bus types."""
    above_min, below_max, high = distances(regulated, state)
    error = np.where(types == HOLDING, high, np.where(types == AT_MAX, -below_max, above_min))
    return Control(error, (types != HOLDING) * regulated.per_mvar, 1.0 * (types == HOLDING))


def switched(regulated: Regulated, state: State, types: Ints) -> Ints:
    """The bus types that a solved state calls for."""
    above_min, below_max, high = distances(regulated, state)
    wanted = np.where(types == HOLDING, 1 * (below_max < -BAND) - 1 * (above_min < -BAND), types)
    backs_off = types * high > BAND
    # A generator without a Q range has no voltage to hold on its way to the other limit.
    return np.where(backs_off, np.where(regulated.q_min == regulated.q_max, -types, HOLDING), wanted)


def types_of(regulated: Regulated, state: State) -> Ints:
    """The bus types of a state that any treatment has solved."""
    above_min, below_max, high = distances(regulated, state)
    return np.where(high < -below_max, AT_MAX, np.where(high > above_min, AT_MIN, HOLDING))


def complementarity(regulated: Regulated, state: State) -> Control:
    """The paper's equations 4.9 to 4.11, nested so that its two auxiliary voltages drop out."""
    above_min, below_max, high = distances(regulated, state)
    inner, inner_by_room, inner_by_low = _fischer_burmeister(below_max, -_VOLTAGE_WEIGHT * high)
    error, by_room, by_inner = _fischer_burmeister(above_min, -inner)
    by_q = (by_room + by_inner * inner_by_room) * regulated.per_mvar
    return Control(error, by_q, _VOLTAGE_WEIGHT * by_inner * inner_by_low)


def _fischer_burmeister(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """a + b - sqrt(a² + b²), and its derivatives by `a` and by `b`.

    It is zero where `a` and `b` are both at least zero and one of them is zero. For an infinite `a` it is `b`.
    """
    root = np.sqrt(a * a + b * b + _ROUNDING)
    # The quotient is the same function, without the cancellation that a distant limit would cause.
    value = np.where(a + b > 0, (2 * a * b - _ROUNDING) / (abs(a + b) + root), a + b - root)
    finite = a < _FAR
    by_a = np.where(finite, 1 - a / root, 0)
    by_b = np.where(finite, 1 - b / root, 1)
    return np.where(finite, value, b), by_a, by_b


def sigmoid(regulated: Regulated, state: State) -> Control:
    """The paper's equation 4.34. As there, the switches count as constants in the derivatives."""
    from scipy.special import expit  # Only this treatment needs it, and it is slow to load.

    above_min, below_max, high = distances(regulated, state)
    upper = expit(_SLOPE * (BAND - below_max)) * expit(_SLOPE * (BAND - high))
    lower = expit(_SLOPE * (BAND - above_min)) * expit(_SLOPE * (BAND + high))
    lower *= 1 - upper  # With equal limits both pairs close, and the printed equation would vanish.
    holding = 1 - upper - lower
    error = holding * high - upper * below_max + lower * above_min
    return Control(error, (upper + lower) * regulated.per_mvar, holding)

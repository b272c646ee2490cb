"""Following the solutions of one set of equations as the demand factor varies, by pseudo-arclength continuation.

Length is measured in the voltages alone. The factor's own scale, which is 3 on one feeder and 3,000 on another, then
plays no part, and the nose is an ordinary point.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.limits import by_type
from network.powerflow.newton.state import State

GUARD_TOLERANCE = 1e-9  # A guard within this of zero has been reached.
_MAX_CORRECTIONS = 8
_MAX_REFINEMENTS = 60
_ANGLE_WEIGHT = 0.5  # a radian against a per-unit voltage
_MIN_COSINE = 0.9  # between successive tangents; a sharper turn may be a jump to another branch
PROBE = 1e-6  # the length along a tangent over which a guard's slope is taken
_PAST_PROBE = 1.05e-6  # 5 % more, to land just beyond a guard's predicted zero
_LEAST_LENGTH = 1e-8  # so that a step moves on even from a guard's zero
_LEAST_CORRECTION = 1e-4  # A correction may be as long as the step, or this long, before it counts as diverging.
_NARROWEST_BRACKET = 1e-13  # about what floats resolve of a voltage
_TINY = 1e-300  # keeps a quotient that is not used from dividing by zero
_TOLERANCE_FACTOR = 10  # on the power flow's tolerances, since the Jacobian is nearly singular at the nose


class StepFailed(Exception):
    """A step found no nearby solution."""


class PathPoint(NamedTuple):
    state: State
    tangent: State  # its largest voltage component has size one

    def reversed(self) -> "PathPoint":
        return PathPoint(self.state, _scaled(self.tangent, -1))


Guards = Callable[[PathPoint], Floats]  # event functions: each is at least zero until its event happens


class _BracketEnd(NamedTuple):
    length: float
    state: State
    guards: Floats


class _Linearisation(NamedTuple):
    solved: bool
    newton: State  # Newton's step at a fixed factor
    growth: State  # the solution's change with the factor


class SolutionCurve:
    """The solutions at fixed bus `types`, which are `[regulated node]`."""

    def __init__(self, equations: Equations, types: Ints) -> None:
        self.equations, self.types = equations, types
        self._rule = partial(by_type, types=types)

    def _linearise(self, state: State) -> _Linearisation:
        equations = self.equations
        mismatch, control = equations.mismatch(state), equations.control(state, self._rule)
        try:
            step = equations.linearised(state, control)
        except RuntimeError:
            raise StepFailed from None
        rise = equations.by_factor(state)
        growth = step(rise, control.by_p * rise.real[equations.regulated.node])._replace(factor=1.0)
        solved = equations.balanced(mismatch, control, slack=_TOLERANCE_FACTOR)
        return _Linearisation(solved, step(mismatch, control.error), growth)

    def at(self, state: State) -> PathPoint:
        """A solved state with its tangent towards more load."""
        return PathPoint(state, _unit(self._linearise(state).growth))

    def advance(self, origin: PathPoint, length: float, guess: State | None = None) -> PathPoint:
        """The solution on the plane that cuts the tangent at this length.

        The predictor follows the tangent. Each corrector is Newton's step plus the multiple of `growth` that keeps it
        at right angles to the tangent, so the bordered system needs only the power flow's own factorisation.
        """
        state, along = guess or origin.state.moved(origin.tangent, length), origin.tangent
        for _ in range(_MAX_CORRECTIONS):
            if not (state.vm.min() > 0 and np.isfinite(state.factor)):
                break
            solved, newton, growth = self._linearise(state)
            if not (slope := _dot(along, growth)):
                break
            if solved:
                tangent = _scaled(_unit(growth), np.sign(slope))
                if _dot(tangent, along) < _MIN_COSINE * np.sqrt(_dot(tangent, tangent) * _dot(along, along)):
                    break
                return PathPoint(state, tangent)
            correction = newton.moved(growth, -_dot(along, newton) / slope)
            if not _size(correction) < max(length, _LEAST_CORRECTION):
                break
            state = state.moved(correction)
        raise StepFailed

    def step(self, origin: PathPoint, length: float, guards: Guards) -> tuple[PathPoint, Ints]:
        """Go this far, or to where the first guard reaches zero. Also returns the guards that were reached."""
        here, ahead = guards(origin), guards(PathPoint(origin.state.moved(origin.tangent, PROBE), origin.tangent))
        closing = (here > GUARD_TOLERANCE) & (ahead < here)
        # Aiming just past the first guard that the tangent meets saves most of the search for it.
        probes_to_zero = (here[closing] / (here - ahead)[closing]).min(initial=np.inf)
        length = min(length, _PAST_PROBE * probes_to_zero + _LEAST_LENGTH)
        point = self.advance(origin, length)
        beyond = guards(point)
        if not (beyond < -GUARD_TOLERANCE).any():
            return point, np.flatnonzero(closing & (beyond <= GUARD_TOLERANCE))
        return self._locate(
            origin, _BracketEnd(0.0, origin.state, here), _BracketEnd(length, point.state, beyond), guards
        )

    def _locate(self, origin: PathPoint, near: _BracketEnd, far: _BracketEnd, guards: Guards) -> tuple[PathPoint, Ints]:
        """The first zero of a guard between two points, by regula falsi in its Illinois form."""
        near_weight, far_weight, was_short = 1.0, 1.0, None
        for _ in range(_MAX_REFINEMENTS):
            crossed = far.guards < -GUARD_TOLERANCE
            before, after = near_weight * near.guards[crossed], far_weight * far.guards[crossed]
            secant = before / np.maximum(before - after, _TINY)
            # A guard that has just been left starts at zero, which says nothing of where it returns, so it is bisected.
            share = np.where(near.guards[crossed] > GUARD_TOLERANCE, secant, 0.5).min()
            length = near.length + share * (far.length - near.length)
            point = self.advance(origin, length, near.state.moved(far.state.moved(near.state, -1), share))
            values = guards(point)
            short = not (values < -GUARD_TOLERANCE).any()
            if short and (reached := np.flatnonzero(crossed & (values <= GUARD_TOLERANCE))).size:
                return point, reached
            if far.length - near.length < _NARROWEST_BRACKET:
                return point, np.flatnonzero(crossed)
            if short:
                near, near_weight = _BracketEnd(length, point.state, values), 1.0
                far_weight /= 2 if was_short is True else 1
            else:
                far, far_weight = _BracketEnd(length, point.state, values), 1.0
                near_weight /= 2 if was_short is False else 1
            was_short = short
        raise StepFailed


def _dot(one: State, other: State) -> float:
    return float(one.vm @ other.vm + _ANGLE_WEIGHT**2 * (one.va @ other.va))


def _size(change: State) -> float:
    return float(np.maximum(abs(change.vm).max(), _ANGLE_WEIGHT * abs(change.va).max()))


def _scaled(change: State, by: float) -> State:
    return State._make(by * part for part in change)


def _unit(change: State) -> State:
    if not 0 < (size := _size(change)) < np.inf:
        raise StepFailed
    return _scaled(change, 1 / size)

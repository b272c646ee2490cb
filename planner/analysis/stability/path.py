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

TOUCH = 1e-9  # A guard within this of zero has been reached.
_MAX_CORRECTIONS = 8
_MAX_REFINEMENTS = 60
_ANGLE_WEIGHT = 0.5  # a radian against a per-unit voltage
_MIN_COSINE = 0.9  # between successive tangents; a sharper turn may be a jump to another branch


class Lost(Exception):
    """A step found no nearby solution."""


class Point(NamedTuple):
    state: State
    tangent: State  # its largest voltage component has size one

    def reversed(self) -> "Point":
        return Point(self.state, _scaled(self.tangent, -1))


Guards = Callable[[Point], Floats]  # each at least zero for as long as nothing happens


class Path:
    def __init__(self, equations: Equations, types: Ints) -> None:
        self.equations, self.types = equations, types
        self._rule = partial(by_type, types=types)

    def _steps(self, state: State) -> tuple[bool, State, State]:
        """Whether the state is solved, Newton's step at a fixed factor, and the solution's change with the factor."""
        equations = self.equations
        mismatch, control = equations.mismatch(state), equations.control(state, self._rule)
        try:
            step = equations.linearised(state, control)
        except RuntimeError:
            raise Lost from None
        rise = equations.by_factor(state)
        growth = step(rise, control.by_p * rise.real[equations.regulated.node])._replace(factor=1.0)
        return equations.balanced(mismatch, control, slack=10), step(mismatch, control.error), growth

    def at(self, state: State) -> Point:
        """A solved state with its tangent towards more load."""
        return Point(state, _unit(self._steps(state)[2]))

    def advance(self, origin: Point, length: float, guess: State | None = None) -> Point:
        """The solution on the plane that cuts the tangent at this length."""
        state, along = guess or origin.state.moved(origin.tangent, length), origin.tangent
        for _ in range(_MAX_CORRECTIONS):
            if not (state.vm.min() > 0 and np.isfinite(state.factor)):
                break
            solved, newton, growth = self._steps(state)
            if not (slope := _dot(along, growth)):
                break
            if solved:
                tangent = _scaled(_unit(growth), np.sign(slope))
                if _dot(tangent, along) < _MIN_COSINE * np.sqrt(_dot(tangent, tangent) * _dot(along, along)):
                    break
                return Point(state, tangent)
            correction = newton.moved(growth, -_dot(along, newton) / slope)
            if not _size(correction) < max(length, 1e-4):
                break
            state = state.moved(correction)
        raise Lost

    def step(self, origin: Point, length: float, guards: Guards) -> tuple[Point, Ints]:
        """Go this far, or to where the first guard reaches zero. Also returns the guards that were reached."""
        here, ahead = guards(origin), guards(Point(origin.state.moved(origin.tangent, 1e-6), origin.tangent))
        closing = (here > TOUCH) & (ahead < here)
        # Aiming just past the first guard that the tangent meets saves most of the search for it.
        length = min(length, 1.05e-6 * (here[closing] / (here - ahead)[closing]).min(initial=np.inf) + 1e-8)
        point = self.advance(origin, length)
        beyond = guards(point)
        if not (beyond < -TOUCH).any():
            return point, np.flatnonzero(closing & (beyond <= TOUCH))
        near, far = _End(0.0, origin.state, here), _End(length, point.state, beyond)
        near_weight, far_weight, was_short = 1.0, 1.0, None
        for _ in range(_MAX_REFINEMENTS):
            # Regula falsi (Illinois) on whichever guard crosses first. One that has just been left starts at zero,
            # which says nothing about where it comes back, so that case is bisected.
            crossed = far.guards < -TOUCH
            before, after = near_weight * near.guards[crossed], far_weight * far.guards[crossed]
            share = np.where(near.guards[crossed] > TOUCH, before / np.maximum(before - after, 1e-300), 0.5).min()
            length = near.length + share * (far.length - near.length)
            point = self.advance(origin, length, near.state.moved(far.state.moved(near.state, -1), share))
            values = guards(point)
            short = not (values < -TOUCH).any()
            if short and (reached := np.flatnonzero(crossed & (values <= TOUCH))).size:
                return point, reached
            if far.length - near.length < 1e-13:
                return point, np.flatnonzero(crossed)
            if short:
                near, near_weight = _End(length, point.state, values), 1.0
                far_weight /= 2 if was_short is True else 1
            else:
                far, far_weight = _End(length, point.state, values), 1.0
                near_weight /= 2 if was_short is False else 1
            was_short = short
        raise Lost


class _End(NamedTuple):
    length: float
    state: State
    guards: Floats


def _dot(one: State, other: State) -> float:
    return float(one.vm @ other.vm + _ANGLE_WEIGHT**2 * (one.va @ other.va))


def _size(change: State) -> float:
    return float(np.maximum(abs(change.vm).max(), _ANGLE_WEIGHT * abs(change.va).max()))


def _scaled(change: State, by: float) -> State:
    return State._make(by * part for part in change)


def _unit(change: State) -> State:
    if not 0 < (size := _size(change)) < np.inf:
        raise Lost
    return _scaled(change, 1 / size)

"""Continuation power flow: raise the demand through every change of bus type to collapse, and on past the nose."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.errors import SolveError
from network.model import Network
from network.powerflow.newton import limits
from network.powerflow.newton.state import State
from planner.analysis.stability.commitment import Commitment
from planner.analysis.stability.naming import machines_at
from planner.analysis.stability.operating_limits import KINDS, LoadabilityLimits
from planner.analysis.stability.path import GUARD_TOLERANCE, PROBE, PathPoint, SolutionCurve, StepFailed
from planner.analysis.stability.plants import Station
from results.records.loadability import EventKind
from results.records.margin import Collapse

FLOOR_PU = 0.1  # Loads that yield to the voltage may never collapse; the search stops here,
MAX_FACTOR = 1e9  # or here.
_START_FACTORS = (1.0, 0.7, 0.4, 0.1, 0.0)  # tried in turn, in case the stated demand is beyond collapse
_MIN_STEP = 1e-9  # pu; a shorter step would be lost in the guards' tolerance
_NOSE, _END, _FIRST_LIMIT = 0, 1, 2  # the order of the guards; the plants' and the generators' follow
_FIRST_PLANT = _FIRST_LIMIT + len(KINDS)
_CHANGES: dict[int, tuple[EventKind, str]] = {
    limits.AT_MAX: ("q-max", "reaches its upper Q limit"),
    limits.AT_MIN: ("q-min", "reaches its lower Q limit"),
    limits.HOLDING: ("back-off", "holds its voltage again"),
}
_STEP_CUT, _STEP_GROWTH = 3, 2  # after a step that fails, and after one that succeeds
_MAX_LENGTH_PU, _MAX_POINTS_A_NODE = 50, 20  # far beyond any PV curve: a trace this long is going in circles
_LEAST_SCALE = 1e-3  # of the demand factor, which may start at zero
_NOSE_WEIGHT = 1e-3  # The load is flat at the nose, so a slope known to 1e-6 gives it to 1e-12.
_FACTOR_TOLERANCE = 1e-6  # relative; a larger fall before the nose is no rounding error


class TracePoint(NamedTuple):
    commitment: Commitment
    types: Ints
    point: PathPoint


class TraceEvent(NamedTuple):
    factor: float
    kind: EventKind
    text: str


class Continuation:
    """Traces up to the point of collapse when made. `step` is the largest change of a voltage between points."""

    def __init__(
        self,
        network: Network,
        stations: Sequence[Station] = (),
        *,
        operating_limits: LoadabilityLimits | None = None,
        step: float = 0.15,
    ) -> None:
        self.trace: list[TracePoint] = []
        self.events: list[TraceEvent] = []
        self.kind: Collapse | None = None
        self._operating_limits, self._unbreached = operating_limits, list(KINDS if operating_limits else ())
        self._step = self._length = step
        try:
            self._enter(*_first_solution(Commitment(network, stations)))
            self._note_start()
            while self.kind is None:
                self._proceed()
        except StepFailed:
            reached = f" beyond {self._point.state.factor:.6g} times the demand" if self.trace else ""
            raise SolveError(f"{network.name}: the continuation lost its curve{reached}") from None
        self.nose: int = len(self.trace) - 1

    def descend(self) -> bool:
        """Follow the unstable branch back to the first load, or down to the voltage floor. False if it was lost."""
        self._unbreached.clear()
        with suppress(StepFailed):
            while self.kind != "none" and self._guards(self._point)[_END] > GUARD_TOLERANCE:
                self._proceed()
            return True
        return False

    @property
    def _point(self) -> PathPoint:
        return self.trace[-1].point

    def _enter(self, commitment: Commitment, state: State) -> None:
        self._commitment = commitment
        self._curve = SolutionCurve(commitment.equations, limits.types_of(commitment.equations.limits(state), state))
        self._record(self._curve.at(state))

    def _record(self, point: PathPoint) -> None:
        if len(self.trace) > _MAX_LENGTH_PU / self._step + _MAX_POINTS_A_NODE * len(self._curve.types):
            raise StepFailed
        self.trace.append(TracePoint(self._commitment, self._curve.types, point))

    def _guards(self, point: PathPoint) -> Floats:
        """For the nose, the end of the trace, each kind of operating limit, each plant and each regulated node.

        A guard that does not apply is 1.
        """
        state, commitment, types = point.state, self._commitment, self._curve.types
        scale, floor = max(abs(state.factor), _LEAST_SCALE), state.vm.min() - FLOOR_PU
        if self.kind is None:
            own = [_NOSE_WEIGHT * np.tanh(point.tangent.factor / scale), min(floor, 1 - state.factor / MAX_FACTOR)]
            plants = commitment.headroom(state)
        else:
            own = [1, min(floor, (state.factor - self.trace[0].point.state.factor) / scale)]
            plants = np.ones(len(commitment.stations))
        limit_guards = np.ones(len(KINDS))
        for index, kind in enumerate(KINDS):
            if self._operating_limits and kind in self._unbreached:
                limit_guards[index] = self._operating_limits.headroom(kind, commitment, types, state).min(initial=1)
        return np.concatenate([own, limit_guards, plants, self._bus_type_guards(state)])

    def _bus_type_guards(self, state: State) -> Floats:
        distances = limits.distances(self._commitment.equations.limits(state), state)
        types = self._curve.types
        return np.where(types == limits.HOLDING, distances.q_headroom, -types * distances.high)

    def _proceed(self) -> None:
        while True:
            try:
                point, reached = self._curve.step(self._point, self._length, self._guards)
                # With loads of constant impedance the factor can pass through infinity within one step.
                if self.kind or point.state.factor >= self._point.state.factor * (1 - _FACTOR_TOLERANCE):
                    break
            except StepFailed:
                pass
            self._length /= _STEP_CUT
            if self._length < _MIN_STEP:
                self._length = self._step
                raise StepFailed
        self._length = min(_STEP_GROWTH * self._length, self._step)
        self._record(point)
        first_row = _FIRST_PLANT + len(self._commitment.stations)
        if reached.size:
            self._note_breaches(reached)
        if _NOSE in reached or _END in reached:
            self.kind = self.kind or ("saddle-node" if _NOSE in reached else "none")
        elif (starting := np.isin(np.arange(_FIRST_PLANT, first_row), reached)).any():
            self._start_units(starting)
        elif (rows := reached[reached >= first_row] - first_row).size:
            self._switch(rows)

    def _start_units(self, plants: np.ndarray) -> None:
        before, types, state = self._commitment, self._curve.types, self._point.state
        self._enter(*before.with_more(plants).solved_at(state.factor, near=state))
        for station, old, new in zip(before.stations, before.units, self._commitment.units, strict=True):
            for unit in range(old + 1, new + 1):
                self._note("unit", f"the plant at bus {station.plant.bus} starts unit {unit}")
        self._note_types(types)
        self._note_breaches()

    def _switch(self, rows: Ints) -> None:
        """Change these nodes' types, and go on in the direction that the new types allow."""
        before, state, equations = self._curve.types, self._point.state, self._commitment.equations
        regulated, types = equations.limits(state), before.copy()
        at_limit = limits.distances(regulated, state).nearer_limit
        released = np.where(regulated.q_min == regulated.q_max, -before, limits.HOLDING)
        types[rows] = np.where(before == limits.HOLDING, at_limit, released)[rows]
        self._curve = SolutionCurve(equations, types)
        point = self._curve.advance(self._curve.at(state), 0)
        opening = self._bus_type_guards(point.state.moved(point.tangent, PROBE)) - self._bus_type_guards(point.state)
        self.trace[-1] = TracePoint(self._commitment, types, point if opening[rows].sum() >= 0 else point.reversed())
        if self.kind is None:
            self._note_types(before)
            if self._point.tangent.factor < 0:
                self.kind = "limit-induced"

    def _note(self, kind: EventKind, text: str) -> None:
        self.events.append(TraceEvent(self._point.state.factor, kind, text))

    def _note_start(self) -> None:
        for station, units in zip(self._commitment.stations, self._commitment.units, strict=True):
            self._note("unit", f"the plant at bus {station.plant.bus} runs {units} of {station.plant.units} units")
        self._note_types(np.zeros_like(self._curve.types))
        self._note_breaches()

    def _note_types(self, before: Ints) -> None:
        equations, types = self._commitment.equations, self._curve.types
        for row in np.flatnonzero(types != before):
            kind, text = _CHANGES[types[row]]
            self._note(kind, f"{machines_at(equations.network, equations.regulated.node[row])} {text}")

    def _note_breaches(self, reached: Sequence[int] | Ints = ()) -> None:
        guards = self._guards(self._point)
        for index, kind in enumerate(KINDS, _FIRST_LIMIT):
            if (
                self._operating_limits
                and kind in self._unbreached
                and (index in reached or guards[index] < -GUARD_TOLERANCE)
            ):
                self._unbreached.remove(kind)
                self._note(
                    kind, self._operating_limits.describe(kind, self._commitment, self._curve.types, self._point.state)
                )


def _first_solution(commitment: Commitment) -> tuple[Commitment, State]:
    """At the stated demand or, if that is beyond collapse, at a lower one."""
    for factor in _START_FACTORS:
        with suppress(SolveError):
            return commitment.solved_at(factor)
    raise SolveError(
        f"{commitment.fusion.network.name}: no power flow converges, at the stated demand or at a lower one"
    )

"""Continuation power flow: raise the demand through every change of regime to collapse, and on past the nose."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.errors import SolveError
from network.model import Network
from network.powerflow.newton import limits
from network.powerflow.newton.state import State
from planner.analysis.stability.naming import machines_at
from planner.analysis.stability.operating_limits import KINDS, Watch
from planner.analysis.stability.path import TOUCH, Lost, Path, Point
from planner.analysis.stability.plants import Station
from planner.analysis.stability.stage import Stage
from results.records.margin import Collapse

FLOOR_PU = 0.1  # Loads that yield to the voltage may never collapse; the search stops here,
MAX_FACTOR = 1e9  # or here.
_START_FACTORS = (1.0, 0.7, 0.4, 0.1, 0.0)
_MIN_STEP = 1e-9
_NOSE, _END, _FIRST_WATCH = 0, 1, 2  # the order of the guards; the plants' and the generators' follow
_FIRST_PLANT = _FIRST_WATCH + len(KINDS)
_CHANGES = {
    limits.AT_MAX: ("q-max", "reaches its upper Q limit"),
    limits.AT_MIN: ("q-min", "reaches its lower Q limit"),
    limits.HOLDING: ("back-off", "holds its voltage again"),
}


class Visit(NamedTuple):
    stage: Stage
    types: Ints
    point: Point


class Continuation:
    """Traces up to the point of collapse when made. `step` is the largest change of a voltage between points."""

    def __init__(
        self, network: Network, stations: Sequence[Station] = (), *, watch: Watch | None = None, step: float = 0.15
    ) -> None:
        self.visits: list[Visit] = []
        self.events: list[dict[str, Any]] = []
        self.kind: Collapse | None = None
        self._watch, self._watched = watch, list(KINDS if watch else ())
        self._step = self._length = step
        try:
            self._enter(*_first_solution(Stage(network, stations)))
            self._note_start()
            while self.kind is None:
                self._proceed()
        except Lost:
            reached = f" beyond {self._point.state.factor:.6g} times the demand" if self.visits else ""
            raise SolveError(f"{network.name}: the continuation lost its curve{reached}") from None
        self.nose: int = len(self.visits) - 1

    def descend(self) -> bool:
        """Follow the unstable branch back to the first load, or down to the voltage floor. False if it was lost."""
        self._watched.clear()
        with suppress(Lost):
            while self.kind != "none" and self._guards(self._point)[_END] > TOUCH:
                self._proceed()
            return True
        return False

    @property
    def _point(self) -> Point:
        return self.visits[-1].point

    def _enter(self, stage: Stage, state: State) -> None:
        self._stage = stage
        self._path = Path(stage.equations, limits.types_of(stage.equations.limits(state), state))
        self._visit(self._path.at(state))

    def _visit(self, point: Point) -> None:
        if len(self.visits) > 5 / self._step * 10 + 20 * len(self._path.types):
            raise Lost
        self.visits.append(Visit(self._stage, self._path.types, point))

    def _guards(self, point: Point) -> Floats:
        state, stage, types = point.state, self._stage, self._path.types
        scale, floor = max(abs(state.factor), 1e-3), state.vm.min() - FLOOR_PU
        if self.kind is None:
            # The load is flat at the nose, so a slope known to 1e-6 gives it to 1e-12.
            own = [1e-3 * np.tanh(point.tangent.factor / scale), min(floor, 1 - state.factor / MAX_FACTOR)]
            plants = stage.room(state)
        else:
            own = [1, min(floor, (state.factor - self.visits[0].point.state.factor) / scale)]
            plants = np.ones(len(stage.stations))
        watched = [
            self._watch.room(kind, stage, types, state).min(initial=1) if self._watch and kind in self._watched else 1
            for kind in KINDS
        ]
        return np.concatenate([own, watched, plants, self._regime_room(state)])

    def _regime_room(self, state: State) -> Floats:
        above_min, below_max, high = limits.distances(self._stage.equations.limits(state), state)
        types = self._path.types
        return np.where(types == limits.HOLDING, np.minimum(above_min, below_max), -types * high)

    def _proceed(self) -> None:
        while True:
            try:
                point, reached = self._path.step(self._point, self._length, self._guards)
                # With loads of constant impedance the factor can pass through infinity within one step.
                if self.kind or point.state.factor >= self._point.state.factor * (1 - 1e-6):
                    break
            except Lost:
                pass
            self._length /= 3
            if self._length < _MIN_STEP:
                self._length = self._step
                raise Lost
        self._length = min(2 * self._length, self._step)
        self._visit(point)
        first_row = _FIRST_PLANT + len(self._stage.stations)
        if reached.size:
            self._note_breaches(reached)
        if _NOSE in reached or _END in reached:
            self.kind = self.kind or ("saddle-node" if _NOSE in reached else "none")
        elif (starting := np.isin(np.arange(_FIRST_PLANT, first_row), reached)).any():
            self._start_units(starting)
        elif (rows := reached[reached >= first_row] - first_row).size:
            self._switch(rows)

    def _start_units(self, plants: np.ndarray) -> None:
        before, types, state = self._stage, self._path.types, self._point.state
        self._enter(*before.with_more(plants).settled(state.factor, near=state))
        for station, old, new in zip(before.stations, before.units, self._stage.units, strict=True):
            for unit in range(old + 1, new + 1):
                self._note("unit", f"the plant at bus {station.plant.bus} starts unit {unit}")
        self._note_types(types)
        self._note_breaches()

    def _switch(self, rows: Ints) -> None:
        """Change these nodes' types, and go on in the direction that the new types allow."""
        before, state, equations = self._path.types, self._point.state, self._stage.equations
        regulated, types = equations.limits(state), before.copy()
        above_min, below_max, _ = limits.distances(regulated, state)
        at_limit = np.where(below_max < above_min, limits.AT_MAX, limits.AT_MIN)
        released = np.where(regulated.q_min == regulated.q_max, -before, limits.HOLDING)
        types[rows] = np.where(before == limits.HOLDING, at_limit, released)[rows]
        self._path = Path(equations, types)
        point = self._path.advance(self._path.at(state), 0)
        opening = self._regime_room(point.state.moved(point.tangent, 1e-6)) - self._regime_room(point.state)
        self.visits[-1] = Visit(self._stage, types, point if opening[rows].sum() >= 0 else point.reversed())
        if self.kind is None:
            self._note_types(before)
            if self._point.tangent.factor < 0:
                self.kind = "limit-induced"

    def _note(self, kind: str, text: str) -> None:
        self.events.append({"factor": self._point.state.factor, "kind": kind, "text": text})

    def _note_start(self) -> None:
        for station, units in zip(self._stage.stations, self._stage.units, strict=True):
            self._note("unit", f"the plant at bus {station.plant.bus} runs {units} of {station.plant.units} units")
        self._note_types(np.zeros_like(self._path.types))
        self._note_breaches()

    def _note_types(self, before: Ints) -> None:
        equations, types = self._stage.equations, self._path.types
        for row in np.flatnonzero(types != before):
            kind, text = _CHANGES[types[row]]
            self._note(kind, f"{machines_at(equations.network, equations.regulated.node[row])} {text}")

    def _note_breaches(self, reached: Sequence[int] | Ints = ()) -> None:
        guards = self._guards(self._point)
        for index, kind in enumerate(KINDS, _FIRST_WATCH):
            if self._watch and kind in self._watched and (index in reached or guards[index] < -TOUCH):
                self._watched.remove(kind)
                self._note(kind, self._watch.describe(kind, self._stage, self._path.types, self._point.state))


def _first_solution(stage: Stage) -> tuple[Stage, State]:
    """At the stated demand or, if that is beyond collapse, at a lower one."""
    for factor in _START_FACTORS:
        with suppress(SolveError):
            return stage.settled(factor)
    raise SolveError(f"{stage.fusion.network.name}: no power flow converges, at the stated demand or at a lower one")

"""Newton's iteration, and how each treatment of the Q limits drives it."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import numpy as np

from network.arrays import Ints
from network.errors import Diverged
from network.powerflow.newton import limits
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.start import starts
from network.powerflow.newton.state import Control, Regulated, State

_MAX_ITERATIONS = 40
_MAX_ROUNDS = 60  # of bus-type switching
_MAX_VA_STEP, _MAX_VM_STEP = 1.0, 0.25  # Longer steps can land on a low-voltage solution.
_SHORTEST = 0.01  # share of a step
_VM_FLOOR, _VM_CEILING = 0.01, 10  # pu; an iterate beyond these has run away
_MERIT_NOISE = 1e-26  # pu²; squared errors this small are rounding, and need not fall
_ROUGH = 1e6  # times the tolerance: close enough to tell which limits are broken


_Rule = Callable[[Regulated, State], Control]


class _BadStart(Exception):
    pass


def solve(
    equations: Equations, treatment: limits.Treatment = "switching", factor: float = 1.0, near: State | None = None
) -> tuple[State, int]:
    """The solved state at this demand factor, and the iterations spent. Raises `Diverged` if none is found.

    `near` is a state at the same factor to try first.
    """
    if treatment not in limits.TREATMENTS:
        raise ValueError(f"q_limits must be one of {', '.join(limits.TREATMENTS)}, not {treatment!r}")
    run = _Run(equations)
    for start in chain([near] if near else [], starts(equations, factor)):
        regulated = equations.limits(start)
        first_types = [np.full(len(regulated.node), limits.HOLDING)]
        if treatment != "ignore" and np.isfinite([regulated.q_min, regulated.q_max]).any():
            # A small generator's set point can be out of any reach, so that only its limits make the flow solvable.
            bounded = np.isfinite(regulated.q_max) & equations.free[regulated.node]
            first_types.append(np.where(bounded, limits.AT_MAX, limits.HOLDING))
        for types in first_types:
            try:
                return run.treat(treatment, start, types), run.iterations
            except _BadStart:
                continue
    raise Diverged(
        f"{equations.network.name}: Newton's method did not converge; the load may be beyond voltage collapse"
    )


class _Run:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.iterations = equations, 0

    def treat(self, treatment: limits.Treatment, state: State, types: Ints) -> State:
        if treatment == "ignore":
            return self.iterate(state, partial(limits.by_type, types=types))
        state = self.iterate(state, partial(limits.by_type, types=types), _ROUGH)
        if treatment == "switching":
            return self.switch(state, types)
        if treatment == "sigmoid":
            return self.iterate(state, limits.sigmoid)
        return self.iterate(state, limits.complementarity, search=True)

    def switch(self, state: State, types: Ints) -> State:
        """Change all the bus types that are wrong at once; if that goes round in circles, one at a time."""
        seen, singly, slack = {types.tobytes()}, False, _ROUGH
        for _ in range(_MAX_ROUNDS):
            wanted = limits.switched(self.equations.limits(state), state, types)
            wrong = np.flatnonzero(wanted != types)
            if not wrong.size and slack == 1:
                return state
            singly = singly or (wrong.size > 0 and wanted.tobytes() in seen)
            if singly:
                wanted[wrong[1:]] = types[wrong[1:]]
            types, slack = wanted, _ROUGH if wrong.size and not singly else 1
            seen.add(types.tobytes())
            state = self.iterate(state, partial(limits.by_type, types=types), slack)
        raise _BadStart

    def iterate(self, state: State, rule: _Rule, slack: float = 1, *, search: bool = False) -> State:
        equations = self.equations
        for _ in range(_MAX_ITERATIONS):
            mismatch, control = equations.mismatch(state), equations.control(state, rule)
            if equations.balanced(mismatch, control, slack):
                return state
            self.iterations += 1
            try:
                step = equations.linearised(state, control)(mismatch, control.error)
            except RuntimeError:
                break
            excess = np.max([abs(step.va).max() / _MAX_VA_STEP, abs(step.vm).max() / _MAX_VM_STEP, 1])
            if not np.isfinite(excess):
                break
            state = state.moved(step, self.searched(state, step, 1 / excess, rule) if search else 1 / excess)
            if not _VM_FLOOR < state.vm.min() <= state.vm.max() < _VM_CEILING:
                break
        raise _BadStart

    def searched(self, state: State, step: State, length: float, rule: _Rule) -> float:
        """Halve the step until the squared errors fall. Their sum is smooth for the Fischer-Burmeister function."""
        equations = self.equations

        def merit(trial: State) -> float:
            errors = np.append(abs(equations.mismatch(trial)) * equations.per_mva, equations.control(trial, rule).error)
            return float(errors @ errors)

        before = merit(state)
        while length > _SHORTEST and merit(state.moved(step, length)) > (1 - length / 2) * before + _MERIT_NOISE:
            length /= 2
        return length

"""A mixed-integer cone program on SCIP: silent, bound to a deadline, and open to Ctrl-C."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from planner.analysis.branch_flow.cones import Cones, Constraint, Norm, Solution, Square, Variable, scip
from planner.analysis.branch_flow.errors import MAX_VARIABLES, DeadlinePassed, SolverFailed, TooLarge

Linear = Any  # a linear expression of variables, or a number
total = scip.quicksum

_POLL_SECONDS = 0.05
_SETTINGS = {
    "limits/gap": 1e-8,
    "misc/catchctrlc": False,  # SCIP's own handler prints, and hides the interruption from Python.
    "propagating/probing/maxprerounds": 0,  # It takes seconds on the switches, and fixes none.
    # These two would reason from the linear constraints alone.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class Solved(NamedTuple):
    finished: bool
    bound: float  # +inf where there is no solution, -inf where nothing is known
    solutions: list[Solution]  # best first


class ConeProgram:
    def __init__(self, deadline: float) -> None:
        self._deadline, self._cones, self._size = deadline, Cones(), 0
        self.integers: list[Variable] = []
        self.scip = scip.Model()
        self.scip.hideOutput()
        # Heuristics would propose points outside the cones.
        self.scip.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
        self.scip.setSeparating(scip.SCIP_PARAMSETTING.OFF)
        self.scip.setParams(_SETTINGS)

    def real(self, lower: float = -math.inf, upper: float = math.inf) -> Variable:
        return self._variable("C", lower, upper)

    def integer(self, lower: int = 0, upper: int = 1, *, priority: int = 0) -> Variable:
        """Fractional variables of the highest `priority` are branched on first."""
        variable = self._variable("B" if (lower, upper) == (0, 1) else "I", lower, upper)
        if priority:
            self.scip.chgVarBranchPriority(variable, priority)
            self.scip.markDoNotMultaggrVar(variable)
        self.integers.append(variable)
        return variable

    def named(self, expression: Linear, lower: float = -math.inf, upper: float = math.inf) -> Variable:
        variable = self.real(lower, upper)
        self.require(variable == expression)
        return variable

    def require(self, constraint: Constraint) -> None:
        self._keep_time()
        self.scip.addCons(constraint)

    def cone(self, cone: Square | Norm, weight: float, near: Iterable[tuple[float, float]] = ()) -> None:
        """The planes at the points `near` are there from the start."""
        self._cones.add(cone, weight)
        for x, y in near:
            self.require(total(factor * variable for variable, factor in cone.plane(x, y)) <= 0)

    def product(self, choice: Sequence[tuple[float, Linear]], other: Variable | None) -> Linear:
        """The value whose switch is on, or 0, times `other` if any. At most one of `(value, switch)` may be on."""
        if other is None:
            return total(value * switch for value, switch in choice)
        lowest = other.getLbOriginal()
        span = other.getUbOriginal() - lowest
        parts = [self.real(0, span) for _ in choice]
        for part, (_, switch) in zip(parts, choice, strict=True):
            self.require(part <= span * switch)
        rest = other - lowest - total(parts)
        self.require(rest >= 0)
        self.require(rest <= span * (1 - total(switch for _, switch in choice)))
        return total(value * (lowest * switch + part) for part, (value, switch) in zip(parts, choice, strict=True))

    def envelope(self, first: Variable, second: Variable) -> Variable:
        """The product of two bounded variables, relaxed to McCormick's envelope."""
        product = self.real()
        for side, x in ((1, first.getLbOriginal()), (-1, first.getUbOriginal())):
            for other_side, y in ((1, second.getLbOriginal()), (-1, second.getUbOriginal())):
                self.require(side * other_side * (product - x * second - y * first + x * y) >= 0)
        return product

    def choice(self, values: range) -> tuple[Variable, Mapping[int, Variable]]:
        """An integer among `values`, and a switch for each of them."""
        chosen = self.integer(values[0], values[-1], priority=1)
        switches = {value: self.integer() for value in values}
        self.require(total(switches.values()) == 1)
        self.require(total(value * switch for value, switch in switches.items()) == chosen)
        return chosen, switches

    def fix_integers(self, values: Sequence[int]) -> None:
        for variable, value in zip(self.integers, values, strict=True):
            self.scip.fixVar(variable, value)

    def minimize(self, objective: Linear, deadline: float, *, below: float = math.inf) -> Solved:
        """Only solutions `below` a known cost are looked for."""
        model = self.scip
        self._cones.join(model)
        model.setObjective(objective)
        if below < math.inf:
            model.setObjlimit(below)
        model.setParam("limits/time", min(max(deadline - time.monotonic(), 0), 1e19))
        self._run()
        status = model.getStatus()
        if status in ("unbounded", "inforunbd"):
            return Solved(True, -math.inf, [])
        bound = math.inf if status == "infeasible" else model.getDualbound()
        bound = math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound
        return Solved(status in ("optimal", "gaplimit", "infeasible"), min(bound, below), model.getSols())

    def _run(self) -> None:
        """SCIP gets a thread of its own: Ctrl-C raised inside one of its callbacks would be printed and lost."""
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self.scip.optimizeNogil)
            try:
                while not wait([running], _POLL_SECONDS).done:
                    pass
            finally:
                while not running.done():
                    self.scip.interruptSolve()
                    wait([running], _POLL_SECONDS)
        if (error := running.exception()) is not None:
            # PySCIPOpt reports the solver's failures as plain exceptions.
            raise SolverFailed(str(error)) if type(error) is Exception else error

    def _variable(self, kind: str, lower: float, upper: float) -> Variable:
        self._keep_time()
        self._size += 1
        if self._size > MAX_VARIABLES:
            raise TooLarge
        least, most = (bound if math.isfinite(bound) else None for bound in (lower, upper))
        return self.scip.addVar(f"x{self._size}", kind, least, most)

    def _keep_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise DeadlinePassed

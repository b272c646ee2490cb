"""The program's cones, which SCIP sees only as the tangent planes that it turns out to need.

A tangent plane removes no point of its cone, so every linear program on the way is a relaxation, and its optimum is a
bound. SCIP's own handler for cones is far slower on these, whose sides differ by orders of magnitude.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Floats
from planner.extras import require

scip = require("pyscipopt", "opf")

# PySCIPOpt's own types, which it does not declare.
Variable = Any
Solution = Any  # `solution[expression]` is a value
Constraint = Any
ScipModel = Any
Status = dict[str, int]  # what a callback answers
Plane = list[tuple[Variable, float]]  # The sum of its terms is at most 0.

TOLERANCE = 1e-5  # Ten times the linear solver's, so that it never takes a violated plane for met.
_LEAST_DIVISOR = 1e-3
_DEEP_SHARE = 0.02  # of the worst weighted violation; shallower planes wait for a later round
_WORTHWHILE = 2e-6  # weighted violation below which branching does more than another plane


class Square(NamedTuple):
    """`x² / y <= top`"""

    x: Variable
    y: Variable
    top: Variable

    def plane(self, x: float, y: float) -> Plane:
        slope = x / max(y, _LEAST_DIVISOR)
        return [(self.x, 2 * slope), (self.y, -slope * slope), (self.top, -1.0)]


class Norm(NamedTuple):
    """`hypot(x, y) <= top`"""

    x: Variable
    y: Variable
    top: Variable

    def plane(self, x: float, y: float) -> Plane:
        angle = math.atan2(y, x)
        return [(self.x, math.cos(angle)), (self.y, math.sin(angle)), (self.top, -1.0)]


class Cones(scip.Conshdlr):  # type: ignore[name-defined]
    """A constraint handler. A cone's `weight` is roughly the power that a violation of 1 would hide."""

    def __init__(self) -> None:
        self.cones: list[Square | Norm] = []
        self._weights: list[float] = []

    def add(self, cone: Square | Norm, weight: float) -> None:
        self.cones.append(cone)
        self._weights.append(weight)

    def join(self, model: ScipModel) -> None:
        self._variables = [variable for cone in self.cones for variable in cone]
        self._is_norm = np.array([isinstance(cone, Norm) for cone in self.cones], bool)
        self._weight = np.array(self._weights)
        # Negative priorities put it after integrality: a fractional node is branched on, not refined to the end.
        model.includeConshdlr(self, "cones", "second-order cones", enfopriority=-10, chckpriority=-10, sepafreq=1)
        # Without a constraint to stand for the cones, presolvers would take the linear rows for the whole problem.
        model.addPyCons(model.createCons(self, "cones", initial=False, propagate=False))

    def conslock(self, constraint: Constraint, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        both = nlockspos + nlocksneg
        for variable in self._variables:
            self.model.addVarLocksType(variable, locktype, both, both)

    def conscheck(self, constraints: list[Constraint], solution: Solution, *flags: bool) -> Status:
        _, excess = self._measure(solution.__getitem__)
        return {"result": scip.SCIP_RESULT.INFEASIBLE if (excess > TOLERANCE).any() else scip.SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: object) -> Status:
        return {"result": scip.SCIP_RESULT.SOLVELP}

    def consenfolp(self, *_: object) -> Status:
        point, excess = self._measure(scip.Variable.getLPSol)
        return self._cut(point, excess > TOLERANCE, scip.SCIP_RESULT.FEASIBLE)

    def conssepalp(self, *_: object) -> Status:
        point, excess = self._measure(scip.Variable.getLPSol)
        depth = excess * self._weight
        deep = (excess > TOLERANCE) & (depth > max(_WORTHWHILE, _DEEP_SHARE * depth.max(initial=0)))
        return self._cut(point, deep, scip.SCIP_RESULT.DIDNOTFIND)

    def _measure(self, value: Callable[[Variable], float]) -> tuple[Floats, Floats]:
        """Each cone's point, and how far that is beyond the plane that `plane` would give."""
        point = np.fromiter(map(value, self._variables), float, len(self._variables)).reshape(-1, 3)
        x, y, top = point.T
        slope = x / np.maximum(y, _LEAST_DIVISOR)
        needed = np.where(self._is_norm, np.hypot(x, y), slope * (2 * x - slope * y))
        return point, (needed - top) / np.maximum(abs(needed) / 100, 1)

    def _cut(self, point: Floats, chosen: np.ndarray, otherwise: int) -> Status:
        result = otherwise
        for row in self._rows(point, chosen):
            infeasible = self.model.addCut(row, forcecut=True)
            self.model.releaseRow(row)
            if infeasible:
                return {"result": scip.SCIP_RESULT.CUTOFF}
            result = scip.SCIP_RESULT.SEPARATED
        return {"result": result}

    def _rows(self, point: Floats, chosen: np.ndarray) -> Iterator[Any]:
        model = self.model
        for place, (x, y, _) in zip(np.flatnonzero(chosen).tolist(), point[chosen].tolist(), strict=True):
            row = model.createEmptyRowUnspec(lhs=None, rhs=0.0, local=False, removable=True)
            model.cacheRowExtensions(row)
            for variable, factor in self.cones[place].plane(x, y):
                model.addVarToRow(row, variable, factor)
            model.flushRowExtensions(row)
            yield row

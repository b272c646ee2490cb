"""A nonlinear program with named vectors of variables and constraints, solved by IPOPT.

Everything is stated and read back in the caller's units. A `scale` is a typical size, by which the solver's copy is
divided.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from network.arrays import Floats
from planner.analysis.opf.ipopt import Bounds, Expression, Ipopt, Iterate
from planner.extras import require

casadi = require("casadi", "opf")


@dataclass(frozen=True)
class _Block:
    rows: slice
    scaled: Expression
    lower: Floats
    upper: Floats
    scale: Floats
    start: Floats

    def to_solver(self, values: ArrayLike) -> Floats:
        return _spread(values, len(self.scale)) / self.scale


@dataclass(frozen=True, eq=False)
class Solution:
    """A local optimum. `solution["name"]` is the value of a variable or of a constraint's expression."""

    program: Program = field(repr=False)
    point: Iterate = field(repr=False)
    objective: float
    iterations: int

    def __getitem__(self, name: str) -> Floats:
        block, is_variable = self.program._find(name)
        return (self.point.x if is_variable else self.point.g)[block.rows] * block.scale

    def multiplier(self, name: str) -> Floats:
        """The fall in the objective for each unit that the binding bound rises.

        It is positive at an upper bound, negative at a lower one, and next to zero between them.
        """
        block, is_variable = self.program._find(name)
        scaled = (self.point.lam_x if is_variable else self.point.lam_g)[block.rows]
        return scaled * self.program._objective_scale / block.scale

    def value(self, expression: Expression) -> Floats:
        """Any expression of the variables and parameters, as a flat array."""
        function = casadi.Function("value", self.program._symbols(), [casadi.MX(expression)])
        return function(self.point.x, self.point.p).full().ravel()


class Program:
    """State variables, constraints and an objective, then `solve`, as often as needed."""

    def __init__(self, name: str = "the problem") -> None:
        self.name = name  # begins the message of a SolveError
        self._variables: dict[str, _Block] = {}
        self._constraints: dict[str, _Block] = {}
        self._parameters: dict[str, tuple[Expression, Floats]] = {}
        self._objective: Expression = casadi.MX(0)
        self._objective_scale = 1.0
        self._solver: Ipopt | None = None

    def variable(
        self,
        name: str,
        size: int = 1,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        start: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
    ) -> Expression:
        block = self._add(self._variables, name, casadi.MX.sym("x", size), lower, upper, scale, start)
        return block.scaled * casadi.DM(block.scale)

    def parameter(self, name: str, value: ArrayLike) -> Expression:
        """A constant that `solve` can change without building the program again."""
        values = np.array(value, dtype=float).ravel()
        self._claim(name)
        symbol = casadi.MX.sym("p", len(values))
        self._parameters[name] = symbol, values
        return symbol

    def bound(
        self, name: str, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, *, rows: ArrayLike | None = None
    ) -> None:
        """Narrow the bounds of a variable or constraint, in all rows or in some. Equal bounds fix it."""
        block, is_variable = self._find(name)
        chosen = np.arange(len(block.lower)) if rows is None else np.asarray(rows, dtype=int)
        lowest, highest = block.lower.copy(), block.upper.copy()
        np.maximum.at(lowest, chosen, np.asarray(lower, dtype=float))
        np.minimum.at(highest, chosen, np.asarray(upper, dtype=float))
        (self._variables if is_variable else self._constraints)[name] = replace(block, lower=lowest, upper=highest)

    def bounds(self, name: str) -> Bounds:
        block, _ = self._find(name)
        return Bounds(block.lower.copy(), block.upper.copy())

    def within(
        self, name: str, lower: ArrayLike, expression: Expression, upper: ArrayLike, *, scale: ArrayLike = 1.0
    ) -> None:
        column = casadi.densify(casadi.vec(casadi.MX(expression)))
        divisor = casadi.DM(_spread(scale, column.numel()))
        self._add(self._constraints, name, column / divisor, lower, upper, scale, 0.0)

    def equal(self, name: str, left: Expression, right: Expression, *, scale: ArrayLike = 1.0) -> None:
        """Its multiplier is the fall in the objective for each unit added to `right`."""
        self.within(name, 0, left - right, 0, scale=scale)

    def at_most(self, name: str, left: Expression, right: Expression, *, scale: ArrayLike = 1.0) -> None:
        self.within(name, -np.inf, left - right, 0, scale=scale)

    def at_least(self, name: str, left: Expression, right: Expression, *, scale: ArrayLike = 1.0) -> None:
        self.within(name, 0, left - right, np.inf, scale=scale)

    def minimize(self, objective: Expression, *, scale: float = 1.0) -> None:
        self._objective, self._objective_scale, self._solver = casadi.MX(objective), scale, None

    def maximize(self, objective: Expression, *, scale: float = 1.0) -> None:
        """`Solution.objective` is then the maximum, and a multiplier is still its fall."""
        self.minimize(objective, scale=-scale)

    def solve(
        self,
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
        bounds: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
        start: Solution | Mapping[str, ArrayLike] | None = None,
        time_limit: float | None = None,
        options: Mapping[str, object] | None = None,
    ) -> Solution:
        """Find a local optimum, or raise `SolveError`.

        `parameters` and `bounds` replace the stated ones for this call. `start` is an earlier solution of this
        program, or start values by name. `options` are IPOPT's own.
        """
        parameters, bounds = parameters or {}, bounds or {}
        values = start if isinstance(start, Mapping) else {}
        unknown = (parameters.keys() - self._parameters.keys()) | (values.keys() - self._variables.keys())
        if unknown := unknown | (bounds.keys() - self._variables.keys() - self._constraints.keys()):
            raise KeyError(f"{self.name} has no {sorted(unknown)}")
        if self._solver is None:
            constraints = _column([block.scaled for block in self._constraints.values()])
            variables, constants = self._symbols()
            self._solver = Ipopt(variables, constants, self._objective / self._objective_scale, constraints)
        x = _joined([block.to_solver(values.get(name, block.start)) for name, block in self._variables.items()])
        p = _joined([_spread(parameters.get(name, own), len(own)) for name, (_, own) in self._parameters.items()])
        point, objective, iterations = self._solver.solve(
            self.name,
            start.point if isinstance(start, Solution) else x,
            p,
            _limits(self._variables, bounds),
            _limits(self._constraints, bounds),
            time_limit,
            options or {},
        )
        return Solution(self, point, objective * self._objective_scale, iterations)

    def _symbols(self) -> list[Expression]:
        variables = [block.scaled for block in self._variables.values()]
        return [_column(variables), _column([symbol for symbol, _ in self._parameters.values()])]

    def _claim(self, name: str) -> None:
        if name in self._variables or name in self._constraints or name in self._parameters:
            raise ValueError(f"{self.name} already has {name!r}")
        self._solver = None

    def _add(self, blocks: dict[str, _Block], name: str, scaled: Expression, *numbers: ArrayLike) -> _Block:
        self._claim(name)
        first, size = next(reversed(blocks.values())).rows.stop if blocks else 0, scaled.numel()
        blocks[name] = _Block(slice(first, first + size), scaled, *(_spread(values, size) for values in numbers))
        return blocks[name]

    def _find(self, name: str) -> tuple[_Block, bool]:
        return (self._variables[name], True) if name in self._variables else (self._constraints[name], False)


def _limits(blocks: dict[str, _Block], changed: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> Bounds:
    lowers, uppers = [], []
    for name, block in blocks.items():
        lower, upper = changed.get(name, (block.lower, block.upper))
        lowers.append(block.to_solver(lower))
        uppers.append(block.to_solver(upper))
    return Bounds(_joined(lowers), _joined(uppers))


def _spread(values: ArrayLike, size: int) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=float).ravel(), size).copy()


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *parts])


def _column(parts: list[Expression]) -> Expression:
    return casadi.vertcat(casadi.MX(0, 1), *(part for part in parts if part.numel()))

"""What a machine costs to run for an hour."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.polynomial import polynomial
from pydantic import Field, StrictStr, model_validator

from network.arrays import Floats
from scenarios.cases.rows import Bus, Number
from scenarios.documents.document import Section

Coefficients = Annotated[tuple[Number, ...], Field(min_length=1, max_length=4)]
_CONVEXITY_TOLERANCE = 1e-4  # of the steepest slope: published curves round their points, which bends a straight run


@dataclass(frozen=True)
class CostCurve:
    """A polynomial of the output, constant first, or straight lines through `points` that run on beyond their ends."""

    coefficients: tuple[float, ...] = (0.0,)
    points: tuple[tuple[float, float], ...] = ()

    def lines(self) -> tuple[Floats, Floats]:
        """The slope and the intercept of each segment."""
        output, cost = np.array(self.points).T
        slope = np.diff(cost) / np.diff(output)
        return slope, cost[:-1] - slope * output[:-1]

    def fault(self) -> str | None:
        """Why its points cannot be used, if so."""
        if not np.isfinite([*self.coefficients, *np.ravel(self.points)]).all():
            return "its cost has a value that is not a number"
        if not self.points:
            return None
        if len(self.points) < 2 or np.any(np.diff([output for output, _ in self.points]) <= 0):
            return "a piecewise cost needs two or more points in rising order of output"
        slope, _ = self.lines()
        if np.any(np.diff(slope) < -_CONVEXITY_TOLERANCE * abs(slope).max()):
            return "a piecewise cost must be convex: its slope may not fall as the output rises"
        return None

    def __call__(self, output: float) -> float:
        if not self.points:
            return float(polynomial.polyval(output, self.coefficients))
        slope, intercept = self.lines()
        return float(np.max(slope * output + intercept))

    def mirrored(self) -> "CostCurve":
        """The same cost as a function of minus the output: that of a load, seen as a generator."""
        signed = tuple(value * (-1) ** power for power, value in enumerate(self.coefficients))
        return CostCurve(signed, tuple((-output, cost) for output, cost in reversed(self.points)))


class CostRow(Section):
    """The hourly cost of one machine's MW."""

    bus: Bus | None = None
    label: StrictStr | None = None
    """Where a bus has several machines: "gen 3", "generator 2 (2)"."""
    cost: Coefficients | None = None
    """Coefficients of 1, P, P² and P³."""
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    """Pairs of MW and cost."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for first, second in (("bus", "label"), ("cost", "points")):
            if (getattr(self, first) is None) == (getattr(self, second) is None):
                raise ValueError(f"give either {first} or {second}")
        if fault := self.curve.fault():
            raise ValueError(fault)
        return self

    @property
    def curve(self) -> CostCurve:
        return CostCurve(self.cost or (0.0,), self.points or ())

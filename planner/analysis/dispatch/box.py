"""The least value of a convex function within limits: a quadratic form plus a cubic in each variable."""

import math

import numpy as np

from network.arrays import Floats
from network.errors import SolveError

_MOST_PASSES = 1000
_SLOPE_TOLERANCE = 1e-12  # of the largest term of a slope: a little above its rounding error
_RIDGE = 1e-13  # of the largest curvature: too little to bend a step where the matrix is regular


def minimize_in_box(
    linear: Floats, quadratic: Floats, cubic: Floats, lower: Floats, upper: Floats, start: Floats
) -> Floats:
    """Minimise `linear·x + x·quadratic·x + cubic·x³` between finite limits. Ties go to the lower limit.

    `quadratic` is `[n, n]` and symmetric; the other arrays and the result are `[n]`. A Gauss-Seidel pass finds the
    variables that are at a limit, and Newton's method moves the others together.
    """
    x, diagonal = np.clip(start, lower, upper), np.diag(quadratic)
    coupling = 2 * (quadratic - np.diag(diagonal))
    for _ in range(_MOST_PASSES):
        for i in range(len(x)):
            x[i] = _minimize_one(linear[i] + coupling[i] @ x, 2 * diagonal[i], 3 * cubic[i], lower[i], upper[i])
        slope = linear + 2 * quadratic @ x + 3 * cubic * x**2
        size = abs(linear) + 2 * abs(quadratic) @ abs(x) + 3 * abs(cubic) * x**2
        descent = np.maximum(slope * (x > lower), -slope * (x < upper))
        if np.all(descent <= _SLOPE_TOLERANCE * size.max()):
            return x
        while (free := np.flatnonzero((lower < x) & (x < upper))).size:
            slope = (linear + 2 * quadratic @ x + 3 * cubic * x**2)[free]
            curvature = 2 * quadratic[np.ix_(free, free)] + np.diag(6 * cubic[free] * x[free])
            # Units at one bus with level costs make it singular; the ridge sends them along that line to a limit.
            ridge = _RIDGE * (abs(curvature).max() or 1) * np.eye(len(free))
            step = -np.linalg.solve(curvature + ridge, slope)
            step *= -1 if step @ slope > 0 else 1
            bound = np.where(step > 0, upper[free], lower[free])
            reach = np.divide(bound - x[free], step, out=np.full(len(free), np.inf), where=step != 0)
            x[free] += min(reach.min(), 1) * step
            if reach.min() > 1:
                break
            x[free[reach.argmin()]] = bound[reach.argmin()]
    raise SolveError("the coordination equations did not converge")


def _minimize_one(a0: float, a1: float, a2: float, lower: float, upper: float) -> float:
    """Where the rising slope `a0 + a1 x + a2 x²` passes zero, or else the limit."""
    if a0 + lower * (a1 + a2 * lower) >= 0:
        return lower
    if a0 + upper * (a1 + a2 * upper) <= 0:
        return upper
    root = math.sqrt(max(a1 * a1 - 4 * a2 * a0, 0))
    # Two forms of the quadratic formula, each free of cancellation on its own side.
    zero = -2 * a0 / (a1 + root) if a1 > 0 else (root - a1) / (2 * a2)
    return min(max(zero, lower), upper)

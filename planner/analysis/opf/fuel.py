"""The machines' running cost as an expression."""

from collections.abc import Mapping

import numpy as np

from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.program import Expression, casadi
from scenarios.cases.cost_curve import CostCurve
from scenarios.cases.fleet.model import Fleet


def fuel_cost(grid: Grid, fleet: Fleet) -> tuple[Expression, list[float]]:
    """The hourly cost, and a typical price of one MW if there is any."""
    curves = (*fleet.p_costs.values(), *fleet.q_costs.values())
    prices = [price for curve in curves if (price := abs(curve(grid.scale) - curve(0)) / grid.scale)]
    typical = [float(np.median(prices))] if prices else []
    total = casadi.MX(0)
    for name, output, costs in (("p", grid.p, fleet.p_costs), ("q", grid.q, fleet.q_costs)):
        by_row = {row: costs[label] for row, label in enumerate(fleet.labels) if label in costs}
        if smooth := {row: curve for row, curve in by_row.items() if not curve.points}:
            total += _polynomials(output, smooth)
        if piecewise := {row: curve for row, curve in by_row.items() if curve.points}:
            total += _segments(grid, f"{name} cost", output, piecewise, grid.scale * max(typical, default=1.0))
    return total, typical


def _polynomials(output: Expression, curves: Mapping[int, CostCurve]) -> Expression:
    """Their sum, by Horner's rule. `curves` are keyed by the row of `output`."""
    table = np.zeros((len(curves), max(len(curve.coefficients) for curve in curves.values())))
    for row, curve in zip(table, curves.values(), strict=True):
        row[: len(curve.coefficients)] = curve.coefficients
    cost, power = casadi.MX.zeros(len(curves)), pick(output, list(curves))
    for coefficients in table.T[::-1]:
        cost = cost * power + coefficients
    return casadi.sum1(cost)


def _segments(grid: Grid, name: str, output: Expression, curves: Mapping[int, CostCurve], scale: float) -> Expression:
    """A convex piecewise cost is the least value that lies above all of its lines."""
    lines = [curve.lines() for curve in curves.values()]
    slope, intercept = np.concatenate(lines, axis=1)
    owner = np.repeat(np.arange(len(lines)), [len(slopes) for slopes, _ in lines])
    cost = grid.program.variable(name, len(lines), scale=scale)
    on_line = pick(output, np.array(list(curves))[owner]) * slope + intercept
    grid.program.at_least(f"{name} lines", pick(cost, owner), on_line, scale=scale)
    return casadi.sum1(cost)

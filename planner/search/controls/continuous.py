"""The generators' best P and Q for many cases at once, as real numbers.

Each round measures the slopes of the cost and of the tight limits with power flows, and solves a convex model.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.search.controls.convex.solver import Around, Units, the_dispatcher
from planner.search.problem import Operation, Problem
from planner.search.watch import Watch

NEARLY_KEPT = 1e-5  # a violation that one more round would remove
_PROBE = 1e-5  # of the largest rating
_INSIDE = 1e-6  # the same: how far within the limits to aim
_MOST_ROUNDS = 6
_FLOW_TOLERANCE = 1e-9


class Dispatched(NamedTuple):
    operation: Operation
    violation: Floats
    cost: Floats


class Continuous:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._size = problem, max(float(problem.machines.rating.max()), 1e-9)
        self._watch: Watch | None = None

    def __call__(self, operation: Operation, *, settled: float = 0.02, limited: bool = True) -> Dispatched:
        """A case is done when no output moves by more than `settled` of the largest rating.

        It can end just outside a limit, by about the square of its last move.
        """
        problem, operation = (
            self._problem,
            operation._replace(p_kw=operation.p_kw.copy(), q_kvar=operation.q_kvar.copy()),
        )
        if self._watch is None or self._watch.is_crowded:
            self._watch = Watch(problem, operation)
        cases = np.arange(len(operation.level))
        self._settle(operation, cases, settled, limited)
        outcome, margins = self._watch.solve(operation, _FLOW_TOLERANCE)
        for _ in range(3 * limited):
            unwatched = cases[outcome.violation > 1e-7 - 1.5 * np.minimum(margins, 0).sum(axis=1)]
            if not len(unwatched) or not self._watch.extend(operation.take(unwatched)):
                break
            self._settle(operation, unwatched, settled, limited)
            outcome, margins = self._watch.solve(operation, _FLOW_TOLERANCE)
        return Dispatched(operation, outcome.violation, problem.separable_cost(operation.level, outcome))

    def _settle(self, operation: Operation, cases: Ints, settled: float, limited: bool) -> None:
        machines, size = self._problem.machines, self._size
        rows, resistance = machines.rows(operation.unit_type), self._resistance(operation)
        for _ in range(_MOST_ROUNDS):
            part = operation.take(cases)
            units, model = self._model(part, rows[cases], resistance[cases], limited)
            before = model.output.copy()
            the_dispatcher(units, model)
            solved = np.isfinite(model.output).all(axis=(1, 2))
            p, q = machines.within_limits(part.level, rows[cases], *np.moveaxis(size * model.output, 2, 0))
            operation.p_kw[cases[solved]], operation.q_kvar[cases[solved]] = p[solved], q[solved]
            cases = cases[abs(model.output - before).max(axis=(1, 2)) > settled]
            if not len(cases):
                return

    def _model(self, part: Operation, rows: Ints, resistance: Floats, limited: bool) -> tuple[Units, Around]:
        problem, machines, size, level = self._problem, self._problem.machines, self._size, part.level
        paid_slope, margin, rise = self._slopes(part)
        weight, hours = (problem.cost_per_kw + problem.assumed_charge)[level], problem.present_hours[level, None]
        slope, per_kva = weight[:, None, None] * paid_slope, hours * machines.per_kvah[rows]
        slope[..., 0] += hours * machines.per_kwh[rows]
        curvature = 2e-3 * size * abs(weight)[:, None, None] * resistance
        money = abs(slope).max(axis=(1, 2)) + per_kva.max(axis=1) + curvature.max(axis=(1, 2))
        money = np.where(money == 0, 1, money)[:, None]
        # A level that costs nothing still has limits to keep, and any small curvature serves to reach them.
        curvature = curvature / money[..., None] + 1e-4 * np.eye(rows.shape[1])
        strongest = size * abs(rise).max(axis=(1, 2))
        strongest = np.where(strongest > 1e-6, strongest, np.inf)  # A limit that no generator moves is left out.
        margin = np.where(np.isinf(strongest), np.inf, margin / strongest - _INSIDE)
        near = (margin < 4 * rows.shape[1]).any(axis=0) & limited
        at = level[:, None], rows
        ranges = (machines.p_least[at] / size, machines.p_most[at] / size, machines.rating[rows] / size)
        units = (*ranges, *np.moveaxis(machines.tan_limits[rows], 2, 0), per_kva / money)
        output, rise = np.stack([part.p_kw, part.q_kvar], axis=2) / size, size * rise / strongest[:, None, None]
        model = (
            output,
            slope / money[..., None],
            curvature,
            margin[:, near],
            rise[..., near],
            np.zeros((len(level), near.sum())),
        )
        return Units._make(map(_plain, units)), Around._make(map(_plain, model))

    def _slopes(self, part: Operation) -> tuple[Floats, Floats, Floats]:
        """The paid power's slope, the margins and their slopes, for each kW and kvar. NaN where a flow diverges."""
        assert self._watch
        (count, units), probe = part.p_kw.shape, _PROBE * self._size
        tried = part.take(np.arange(count).repeat(2 * units + 1))
        nudges = probe * np.eye(2 * units + 1, 2 * units, -1)
        tried.p_kw.reshape(count, -1, units)[:] += nudges[:, 0::2]
        tried.q_kvar.reshape(count, -1, units)[:] += nudges[:, 1::2]
        outcome, margins = self._watch.solve(tried, _FLOW_TOLERANCE)
        paid_kw = np.where(np.isfinite(outcome.cost), outcome.paid_kw, np.nan)
        values = np.column_stack([paid_kw, margins]).reshape(count, 2 * units + 1, -1)
        slopes = ((values[:, 1:] - values[:, :1]) / probe).reshape(count, units, 2, -1)
        return slopes[..., 0], values[:, 0, 1:], slopes[..., 1:]

    def _resistance(self, operation: Operation) -> Floats:
        """`[case, generator, generator]`: what each pair shares on the way to the sources."""
        topology = self._problem.sweep.topology
        nodes, places = np.unique(self._problem.machine_nodes(operation), return_inverse=True)
        shared = topology.impedance.between(topology.row[nodes]).real
        return shared[places[:, :, None], places[:, None]]


def _plain(array: Floats) -> Floats:
    return np.array(array, float, order="C")

"""The last polish of the generators' P and Q: SLSQP on the sweep, started from the optimum of the convex model."""

import numpy as np
from scipy.optimize import minimize

from network.arrays import Floats
from planner.search.controls.continuous import Continuous
from planner.search.problem import DIVERGED, Operation, Problem
from planner.search.watch import Watch

_INSIDE = 2e-9  # how far within the network's limits to stay
_PROBE = 1e-4  # of a rating
_ROUNDED_APEX = 1e-4  # The cost of apparent power has a kink at zero, which SLSQP cannot follow.
_FLOW_TOLERANCE = 1e-12


class Polisher:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._continuous = problem, Continuous(problem)
        self._done: dict[bytes, Operation] = {}
        # A demand charge ties the levels of a year together.
        self._group = problem.level_count // len(problem.charge_per_kw) if problem.charge_per_kw.any() else 1

    def __call__(self, operation: Operation) -> Operation:
        """Polish a plan at every level. No level gets worse."""
        if not operation.p_kw.size:
            return operation
        p, q = operation.p_kw.copy(), operation.q_kvar.copy()
        near = self._continuous(operation, settled=1e-5).operation
        for first in range(0, len(p), self._group):
            levels = np.arange(first, first + self._group)
            group = min(near.take(levels), operation.take(levels), key=self._score)
            on = group.bank_kvar.any(axis=0)
            settings = (levels, group.bank_site[:, on], group.bank_kvar[:, on], *group[3:7])
            key = b"|".join(part.tobytes() for part in settings)
            self._done[key] = best = min(self._done.get(key) or self._optimum(group), group, key=self._score)
            p[levels], q[levels] = best.p_kw, best.q_kvar
        return operation._replace(p_kw=p, q_kvar=q)

    def _score(self, group: Operation) -> tuple[float, float]:
        outcome = self._problem.solve(group, tolerance=_FLOW_TOLERANCE)
        charge = self._problem.charge_per_kw[self._problem.study.levels[group.level[0]].year]
        return outcome.violation.sum(), outcome.cost.sum() + charge * max(outcome.paid_kw.max(), 0)

    def _optimum(self, group: Operation) -> Operation:
        if self._score(group)[0] >= DIVERGED:
            return group
        watch, found = Watch(self._problem, group), [group]
        for attempt in range(6):
            found.append(_Program(self._problem, watch, found[-1]).solve())
            violation = self._score(found[-1])[0]
            # A breach is of a limit that was not watched, or else SLSQP stopped early, and deserves one fresh start.
            if not violation or violation >= DIVERGED or not (watch.extend(found[-1]) or attempt == 0):
                break
        return min(found, key=self._score)


class _Program:
    """Variables are each `[level, P or Q, generator]` over its rating, then the peak power over the peak load."""

    def __init__(self, problem: Problem, watch: Watch, start: Operation) -> None:
        self._problem, self._watch, self._start = problem, watch, start
        machines, level = problem.machines, start.level
        self._rows = rows = machines.rows(start.unit_type)
        self._rating = np.maximum(machines.rating[rows], 1e-9)
        self._shape = (len(level), 2, rows.shape[1])
        self._charge = problem.charge_per_kw[problem.study.levels[level[0]].year] * problem.peak_kva
        self._per_kw = problem.cost_per_kw[level]
        self._per_kvah, self._per_kwh = (
            problem.present_hours[level, None] * price[rows] * self._rating
            for price in (machines.per_kvah, machines.per_kwh)
        )
        self._at: bytes | None = None
        tries = 2 * 2 * rows.shape[1] + 1
        self._cases = start.take(np.arange(len(level)).repeat(tries))
        axes = np.eye(tries // 2).reshape(-1, *self._shape[1:])
        self._probes = _PROBE * np.concatenate([0 * axes[:1], axes, -axes])

    def solve(self) -> Operation:
        machines, start, rating = self._problem.machines, self._start, self._rating
        least, most = (
            bound[start.level[:, None], self._rows] / rating for bound in (machines.p_least, machines.p_most)
        )
        self._tan = tan = machines.tan_limits[self._rows]
        reach = np.where(np.isinf(tan), 1, np.minimum(np.nan_to_num(tan, posinf=0) * most[..., None], 1))
        low = np.append(np.stack([least, -reach[..., 0]], axis=1), 0)
        high = np.append(np.stack([most, reach[..., 1]], axis=1), np.inf if self._charge else 0)
        x = np.clip(
            np.append(np.stack([np.maximum(start.p_kw / rating, 0.02), start.q_kvar / rating], axis=1), 0), low, high
        )
        self._linearise(x)
        x[-1] = max(self._paid.max(), 0) / self._problem.peak_kva if self._charge else 0
        self._scale, self._offset = 1.0, 0.0
        self._offset, slope = self._objective(x)
        self._scale = 1 / max(0.1 * np.abs(self._per_kw[:, None] * rating).max(), 0.1 * abs(slope[:-1]).max(), 1e-9)
        constraints = {"type": "ineq", "fun": lambda x: self._limits(x)[0], "jac": lambda x: self._limits(x)[1]}
        bounds, options = np.column_stack([low, high]), {"maxiter": 60 + len(x), "ftol": 1e-10}
        x = minimize(
            self._objective, x, jac=True, bounds=bounds, constraints=constraints, method="SLSQP", options=options
        ).x
        output = np.nan_to_num(x[:-1]).reshape(self._shape)
        output[abs(output) < 1e-9] = 0
        p, q = machines.within_limits(start.level, self._rows, output[:, 0] * rating, output[:, 1] * rating)
        return start._replace(p_kw=p, q_kvar=q)

    def _linearise(self, x: Floats) -> None:
        """The paid power and the margins of each level, with their slopes by central differences."""
        if self._at == x[:-1].tobytes():
            return
        self._at, levels, width = x[:-1].tobytes(), self._shape[0], len(self._probes) // 2
        tried = (x[:-1].reshape(self._shape)[:, None] + self._probes) * self._rating[:, None, None]
        p, q = (tried[:, :, part].reshape(-1, self._shape[2]) for part in (0, 1))
        outcome, margins = self._watch.solve(self._cases._replace(p_kw=p, q_kvar=q), _FLOW_TOLERANCE)
        values = np.column_stack([outcome.paid_kw, np.nan_to_num(margins, nan=-1)]).reshape(levels, 2 * width + 1, -1)
        blocks = np.zeros((levels, values.shape[2], levels, width))
        own = np.arange(levels)
        blocks[own, :, own] = (values[:, 1 : width + 1] - values[:, width + 1 :]).swapaxes(1, 2) / (2 * _PROBE)
        slopes = blocks.reshape(levels, values.shape[2], -1)
        self._paid, self._paid_slopes = values[:, 0, 0], slopes[:, 0]
        self._margins, self._margin_slopes = values[:, 0, 1:].ravel(), slopes[:, 1:].reshape(-1, levels * width)
        self._known_limits: tuple[Floats, Floats] | None = None

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        self._linearise(x)
        p, q = x[:-1].reshape(self._shape).swapaxes(0, 1)
        apparent = np.sqrt(p * p + q * q + _ROUNDED_APEX**2)
        cost = self._per_kw @ self._paid + (self._per_kvah * apparent + self._per_kwh * p).sum() + self._charge * x[-1]
        running = np.stack([self._per_kvah * p / apparent + self._per_kwh, self._per_kvah * q / apparent], axis=1)
        slope = np.append(self._per_kw @ self._paid_slopes + running.ravel(), self._charge)
        return self._scale * (cost - self._offset), self._scale * slope

    def _limits(self, x: Floats) -> tuple[Floats, Floats]:
        """Values that must not be negative, and their slopes. Voltage margins are scaled to weigh like the others."""
        self._linearise(x)
        if self._known_limits is None or self._charge:
            places = np.arange(len(x) - 1).reshape(self._shape)
            at_p, at_q = (np.eye(len(x))[places[:, part].ravel()] for part in (0, 1))
            p, q, tan = at_p @ x, at_q @ x, self._tan.reshape(-1, 2)
            values = [30 * (self._margins - _INSIDE), 1 - p * p - q * q]
            network = np.column_stack([self._margin_slopes, np.zeros(len(self._margins))])
            slopes = [30 * network, -2 * (p[:, None] * at_p + q[:, None] * at_q)]
            for side, sign in enumerate((1, -1)):
                bent = (tan[:, side] > 0) & np.isfinite(tan[:, side])
                slopes.append(tan[bent, side, None] * at_p[bent] + sign * at_q[bent])
                values.append(slopes[-1] @ x)
            if self._charge:
                values.append(x[-1] - self._paid / self._problem.peak_kva)
                slopes.append(np.column_stack([-self._paid_slopes / self._problem.peak_kva, np.ones(len(self._paid))]))
            self._known_limits = np.concatenate(values), np.concatenate(slopes)
        return self._known_limits

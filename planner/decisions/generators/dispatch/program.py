"""The dispatch of some levels as a nonlinear program for SLSQP, with slopes from power flows.

The variables `x` are each `[level, P or Q, generator]` over its rating, and then the year's peak of the paid power over
the peak load. The objective is the search's, for these levels. The constraints are the active set's margins, each
generator's capability curve and, under a demand charge, that no level's paid power is above the peak.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from planner.decisions.generators.dispatch.convex import P, Q
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.search.outputs import ABSORBING, SUPPLYING
from planner.search.active_set import ActiveSet
from planner.search.problem import Problem
from planner.search.settings import Settings
from scenarios.equipment.capability import power_factor_kvar

FLOW_TOLERANCE = 1e-12  # pu
_INSIDE = 2e-9  # pu: how far within the network's limits to stay
_MARGIN_WEIGHT = 30  # A rating moves a voltage by a few per cent, so this makes margins weigh like the capabilities.
_PROBE = 1e-4  # of a rating
_ROUNDED_APEX = 1e-4  # The cost of apparent power has a kink at zero, which SLSQP cannot follow.
_LEAST_START = 0.02  # of a rating: the start keeps clear of that kink
_ZERO = 1e-9  # of a rating
_COST_UNIT = 0.1  # of the steepest slope of the cost
_LEAST_ITERATIONS, _COST_TOLERANCE = 60, 1e-10


class _Constraints(NamedTuple):
    values: Floats  # [constraint]: none may be negative
    slopes: Floats  # [constraint, variable]


class DispatchProgram:
    def __init__(self, problem: Problem, active: ActiveSet, start: Settings) -> None:
        self._block, self._active, self._start = problem.encoding.block(GeneratorGenes), active, start
        levels, outputs, level = problem.levels, self._block.outputs, start.level
        self._rows = rows = start.of(self._block).row
        self._rating = np.maximum(start.of(self._block).size * outputs.rating[rows], 1e-9)
        self._tan = outputs.tan_limits[rows]
        self._shape, self._peak_kva = (len(level), 2, rows.shape[1]), levels.peak_kva
        self._charge = levels.charge_per_kw[problem.study.levels[level[0]].year] * levels.peak_kva
        self._per_kw = levels.cost_per_kw[level]
        self._per_kvah = levels.present_hours[level, None] * outputs.per_kvah[rows] * self._rating
        self._per_kwh = levels.present_hours[level, None] * outputs.per_kwh[rows] * self._rating
        self._linearised_at: bytes | None = None
        axes = np.eye(2 * rows.shape[1]).reshape(-1, 2, rows.shape[1])
        self._probes = _PROBE * np.concatenate([0 * axes[:1], axes, -axes])  # [probe, P or Q, generator]
        self._cases = start.take(np.arange(len(level)).repeat(len(self._probes)))

    def solve(self) -> Settings:
        from scipy.optimize import minimize  # Most plans never need it, and it loads for longer than a small search.

        outputs, start, rating = self._block.outputs, self._start, self._rating
        at, part = (start.level[:, None], self._rows), start.of(self._block)
        least, most = part.size * outputs.p_least[at] / rating, part.size * outputs.p_most[at] / rating
        reach = np.minimum(power_factor_kvar(most[..., None], self._tan), 1)
        low = _variables(least, -reach[..., ABSORBING], peak=0)
        high = _variables(most, reach[..., SUPPLYING], peak=np.inf if self._charge else 0)
        x = np.clip(_variables(np.maximum(part.p_kw / rating, _LEAST_START), part.q_kvar / rating, peak=0), low, high)
        self._linearise(x)
        x[-1] = max(self._paid.max(), 0) / self._peak_kva if self._charge else 0

        self._scale, self._offset = 1.0, 0.0
        self._offset, slope = self._objective(x)
        steepest = max(np.abs(self._per_kw[:, None] * rating).max(), abs(slope[:-1]).max())
        self._scale = 1 / max(_COST_UNIT * steepest, 1e-9)
        x = minimize(
            self._objective,
            x,
            jac=True,
            bounds=np.column_stack([low, high]),
            constraints={
                "type": "ineq",
                "fun": lambda x: self._limits(x).values,
                "jac": lambda x: self._limits(x).slopes,
            },
            method="SLSQP",
            options={"maxiter": _LEAST_ITERATIONS + len(x), "ftol": _COST_TOLERANCE},
        ).x
        output = np.nan_to_num(x[:-1]).reshape(self._shape)
        output[abs(output) < _ZERO] = 0
        found = part._replace(p_kw=output[:, P] * rating, q_kvar=output[:, Q] * rating)
        return start.with_part(self._block, self._block.within_limits(start.level, found))

    def _linearise(self, x: Floats) -> None:
        """The paid power and the margins of each level, with their slopes by central differences."""
        if self._linearised_at == x[:-1].tobytes():
            return
        self._linearised_at, (levels, _, generators) = x[:-1].tobytes(), self._shape
        width = 2 * generators
        tried = (x[:-1].reshape(self._shape)[:, None] + self._probes) * self._rating[:, None, None]
        p_kw, q_kvar = tried[:, :, P].reshape(-1, generators), tried[:, :, Q].reshape(-1, generators)
        cases = self._cases.with_part(self._block, self._cases.of(self._block)._replace(p_kw=p_kw, q_kvar=q_kvar))
        outcome, margins = self._active.solve(cases, FLOW_TOLERANCE)
        values = np.column_stack([outcome.paid_kw, np.nan_to_num(margins, nan=-1)]).reshape(levels, 2 * width + 1, -1)
        # A level's figures depend on its own variables alone: [level, paid power or margin, level, variable].
        blocks, own = np.zeros((levels, values.shape[2], levels, width)), np.arange(levels)
        blocks[own, :, own] = (values[:, 1 : width + 1] - values[:, width + 1 :]).swapaxes(1, 2) / (2 * _PROBE)
        slopes = blocks.reshape(levels, values.shape[2], -1)
        self._paid, self._paid_slopes = values[:, 0, 0], slopes[:, 0]
        self._margins, self._margin_slopes = values[:, 0, 1:].ravel(), slopes[:, 1:].reshape(-1, levels * width)
        self._known_limits: _Constraints | None = None

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        self._linearise(x)
        p, q = x[:-1].reshape(self._shape).swapaxes(0, 1)
        apparent = np.sqrt(p * p + q * q + _ROUNDED_APEX**2)
        cost = self._per_kw @ self._paid + (self._per_kvah * apparent + self._per_kwh * p).sum() + self._charge * x[-1]
        running = np.stack([self._per_kvah * p / apparent + self._per_kwh, self._per_kvah * q / apparent], axis=1)
        slope = np.append(self._per_kw @ self._paid_slopes + running.ravel(), self._charge)
        return self._scale * (cost - self._offset), self._scale * slope

    def _limits(self, x: Floats) -> _Constraints:
        self._linearise(x)
        if self._known_limits is None or self._charge:
            places = np.arange(len(x) - 1).reshape(self._shape)
            at_p, at_q = np.eye(len(x))[places[:, P].ravel()], np.eye(len(x))[places[:, Q].ravel()]
            p, q, tan = at_p @ x, at_q @ x, self._tan.reshape(-1, 2)
            values = [_MARGIN_WEIGHT * (self._margins - _INSIDE), 1 - p * p - q * q]
            network = np.column_stack([self._margin_slopes, np.zeros(len(self._margins))])
            slopes = [_MARGIN_WEIGHT * network, -2 * (p[:, None] * at_p + q[:, None] * at_q)]
            for side, sign in ((ABSORBING, 1), (SUPPLYING, -1)):
                bent = (tan[:, side] > 0) & np.isfinite(tan[:, side])
                slopes.append(tan[bent, side, None] * at_p[bent] + sign * at_q[bent])
                values.append(slopes[-1] @ x)
            if self._charge:
                values.append(x[-1] - self._paid / self._peak_kva)
                slopes.append(np.column_stack([-self._paid_slopes / self._peak_kva, np.ones(len(self._paid))]))
            self._known_limits = _Constraints(np.concatenate(values), np.concatenate(slopes))
        return self._known_limits


def _variables(p: Floats, q: Floats, peak: float) -> Floats:
    return np.append(np.stack([p, q], axis=1), peak)

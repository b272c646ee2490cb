"""Trying many settings of the controls for many cases at once. A case is one set of equipment at one level."""

import numpy as np
from numpy.typing import NDArray

from network.arrays import Floats, Ints
from planner.search.encoding import Choices, Encoding
from planner.search.problem import Operation

_MAX_CELLS = 2_000_000  # tries times columns in one batch
_NO_COST = 1e100  # in place of a diverged flow's infinite one, so that differences stay numbers


class Trials:
    """`best` holds each case's best controls so far: by violation, then by cost."""

    def __init__(self, encoding: Encoding, choices: Choices, plan: Ints, level: Ints, start: Ints) -> None:
        self._encoding, self._choices, self._plan, self._level = encoding, choices, plan, level
        self.low, self.high = encoding.control_low[level], encoding.control_high[level]
        self.best, self.violation, self.cost = start.copy(), np.full(len(plan), np.inf), np.full(len(plan), np.inf)

    def __call__(self, cases: Ints, tried: Ints, wanted: NDArray[np.bool_] | None = None) -> tuple[Floats, Floats]:
        """The violation and cost of `[case, try, control]`, which must be within bounds. Unwanted tries lose."""
        encoding, problem, shape = self._encoding, self._encoding.problem, tried.shape[:2]
        violation, cost = np.full(shape, _NO_COST), np.full(shape, _NO_COST)
        rows, tries = np.nonzero(np.ones(shape, bool) if wanted is None else wanted)
        chunk = max(1, _MAX_CELLS // (tried.shape[2] + encoding.slots))
        for start in range(0, len(rows), chunk):
            at = rows[start : start + chunk], tries[start : start + chunk]
            level = self._level[cases[at[0]]]
            outcome = problem.solve(self.operation(cases[at[0]], tried[at]))
            violation[at], cost[at] = outcome.violation, np.minimum(problem.separable_cost(level, outcome), _NO_COST)
        least = violation.min(axis=1)
        at = np.arange(len(cases)), np.where(violation == least[:, None], cost, np.inf).argmin(axis=1)
        better = (least < self.violation[cases]) | (least == self.violation[cases]) & (cost[at] < self.cost[cases])
        won = cases[better]
        self.best[won], self.violation[won], self.cost[won] = tried[at][better], least[better], cost[at][better]
        return violation, cost

    def operation(self, cases: Ints, controls: Ints) -> Operation:
        return self._encoding.operation(self._choices, self._plan[cases], self._level[cases], controls)

    def clipped(self, cases: Ints, tried: Ints) -> Ints:
        return np.minimum(np.maximum(tried, self.low[cases, None]), self.high[cases, None])

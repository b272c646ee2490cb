"""Trying many settings of the controls for many cases at once. A case is one set of equipment at one level."""

import numpy as np
from numpy.typing import NDArray

from ga.individual import Scores
from network.arrays import Ints
from planner.search.problem import Problem
from planner.search.settings import Choices, Settings

_MAX_CELLS = 2_000_000  # tries times columns in one batch
_NO_COST = 1e100  # in place of a diverged flow's infinite one, so that differences stay numbers


class ControlTrials:
    """`best` holds each case's best controls so far: by violation, then by cost."""

    def __init__(self, problem: Problem, choices: Choices, plan: Ints, level: Ints, start: Ints) -> None:
        encoding = problem.encoding
        self._problem, self._choices, self._plan, self._level = problem, choices, plan, level
        self._slots = sum(block.slots for block in encoding.blocks)
        self.low, self.high = encoding.control_low[level], encoding.control_high[level]
        self.best, self.violation, self.cost = start.copy(), np.full(len(plan), np.inf), np.full(len(plan), np.inf)

    def __call__(self, cases: Ints, tried: Ints, wanted: NDArray[np.bool_] | None = None) -> Scores:
        """The violation and cost of `[case, try, control]`, which must be within bounds. Unwanted tries lose."""
        objective, shape = self._problem.objective, tried.shape[:-1]
        violation, cost = np.full(shape, _NO_COST), np.full(shape, _NO_COST)
        rows, tries = np.nonzero(np.ones(shape, bool) if wanted is None else wanted)
        chunk = max(1, _MAX_CELLS // (tried.shape[2] + self._slots))
        for start in range(0, len(rows), chunk):
            at = rows[start : start + chunk], tries[start : start + chunk]
            own = cases[rows[start : start + chunk]]
            outcome = objective.solve(self.settings(own, tried[at]))
            violation[at], cost[at] = (
                outcome.violation,
                np.minimum(objective.separable_cost(self._level[own], outcome), _NO_COST),
            )
        least = violation.min(axis=1)
        at = np.arange(len(cases)), np.where(violation == least[:, None], cost, np.inf).argmin(axis=1)
        better = (least < self.violation[cases]) | (least == self.violation[cases]) & (cost[at] < self.cost[cases])
        won = cases[better]
        self.best[won], self.violation[won], self.cost[won] = tried[at][better], least[better], cost[at][better]
        return Scores(violation, cost)

    def settings(self, cases: Ints, controls: Ints) -> Settings:
        return self._problem.encoding.settings(self._choices, self._plan[cases], self._level[cases], controls)

    def clipped(self, cases: Ints, tried: Ints) -> Ints:
        return np.minimum(np.maximum(tried, self.low[cases, None]), self.high[cases, None])

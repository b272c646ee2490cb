"""The last polish of the generators' P and Q: the convex model's optimum, and SLSQP unless that is proved."""

import numpy as np

from planner.constraints import constraints_of
from planner.decisions.generators.dispatch.program import FLOW_TOLERANCE, DispatchProgram
from planner.decisions.generators.dispatch.successive import SuccessiveDispatch
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.search.active_set import ActiveSet
from planner.search.objective import DIVERGED
from planner.search.problem import Problem
from planner.search.settings import Settings

_MOST_ATTEMPTS = 6
_HOPELESS = 1e-3  # pu. The network's limits are so nearly linear that SLSQP cannot mend more than the model has left.


class Polisher:
    """A *group* is the levels that are polished together: one, or a whole year where a demand charge ties them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._block, self._start = (
            problem,
            problem.encoding.block(GeneratorGenes),
            SuccessiveDispatch(problem),
        )
        self._done: dict[bytes, Settings] = {}
        charges = problem.levels.charge_per_kw
        self._has_charge = bool(charges.any())
        self._group = problem.levels.count // len(charges) if self._has_charge else 1

    def __call__(self, settings: Settings) -> Settings:
        """Polish a plan at every level."""
        near, proved = self._start.exactly(settings)
        found = near.of(self._block)
        for first in range(0, len(proved), self._group):
            if proved[first] and not self._has_charge:
                continue
            levels = np.arange(first, first + self._group)
            group = min(near.take(levels), settings.take(levels), key=self._merit)
            key = self._key(group)
            self._done[key] = best = min(self._done.get(key) or self._optimum(group), group, key=self._merit)
            found.p_kw[levels], found.q_kvar[levels] = best.of(self._block).p_kw, best.of(self._block).q_kvar
        return near

    def _key(self, group: Settings) -> bytes:
        """Equal for groups that differ in the generators' outputs alone."""
        arrays = [array for block in self._problem.encoding.active for array in block.identity(group.of(block))]
        return b"|".join(array.tobytes() for array in (group.level, *arrays))

    def _merit(self, group: Settings) -> tuple[float, float]:
        """The violation and the cost."""
        outcome = self._problem.objective.solve(group, tolerance=FLOW_TOLERANCE)
        charge = self._problem.levels.charge_per_kw[self._problem.study.levels[group.level[0]].year]
        return outcome.violation.sum(), outcome.cost.sum() + charge * max(outcome.paid_kw.max(), 0)

    def _optimum(self, group: Settings) -> Settings:
        violation, _ = self._merit(group)
        if violation >= (DIVERGED if constraints_of(self._problem.study) else _HOPELESS):
            return group
        active, found = ActiveSet(self._problem, group), [group]
        for attempt in range(_MOST_ATTEMPTS):
            found.append(DispatchProgram(self._problem, active, found[-1]).solve())
            violation, _ = self._merit(found[-1])
            # A breach is of a limit outside the active set, or else SLSQP stopped early, and deserves one fresh start.
            if not violation or violation >= DIVERGED or not (active.extend(found[-1]) or attempt == 0):
                break
        return min(found, key=self._merit)

"""Limits on voltages, branch flows and angles, hard or soft (Lourenço, section 3.1.1.2)."""

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.program import Expression, Solution, casadi
from scenarios.cases.opf.case import Penalty
from scenarios.cases.opf.question import OpfQuestion

_VOLTAGE_WEIGHT = 10.0  # In the search for the least violation, 0.1 pu counts as much as a typical flow.
_SMOOTHING = 1e-8  # under the root of a squared loading, which has no derivative at no flow


class LimitConstraints:
    """States them in the grid's program. `penalties` are the terms that soft ones add to the objective."""

    def __init__(self, grid: Grid, question: OpfQuestion, least_violation: bool) -> None:
        self.grid, self.question = grid, question
        self.penalties: dict[str, Expression] = {}
        self.branch, self.rating, self.squared_loading = grid.squared_loading(current=question.rating == "current")
        self._voltages(Penalty(price=_VOLTAGE_WEIGHT) if least_violation else question.limits.soft_voltage)
        self._flows(Penalty(price=1 / grid.scale) if least_violation else question.limits.soft_branches)
        self._angles()

    def voltage_shadow_prices(self, solution: Solution) -> Floats:
        """For each node, the fall in the objective for each pu that its binding limit rises."""
        soft, upper = self.question.limits.soft_voltage, self.question.vm_max_pu
        if soft is None:
            return solution.multiplier("vm")
        prices = np.zeros(len(upper))
        if soft.form != "centred":
            prices[np.isfinite(upper)] = solution.multiplier("soft vm max") + solution.multiplier("soft vm min")
        return prices

    def flow_shadow_prices(self, solution: Solution) -> Floats:
        """For each branch, the fall in the objective for each further multiple of its rating that it may carry."""
        soft, prices = self.question.limits.soft_branches, np.zeros(len(self.grid.network.branches))
        if soft is None:
            np.add.at(prices, self.branch, 2 * solution.multiplier("loading"))  # the constraint is on the square
        elif soft.form != "centred":
            np.add.at(prices, self.branch, solution.multiplier("soft loading"))
        return prices

    def _voltages(self, soft: Penalty | None) -> None:
        program, lower, upper = self.grid.program, self.question.vm_min_pu, self.question.vm_max_pu
        if soft is None:
            self.grid.limit_voltages(lower, upper)
            return
        nodes = np.flatnonzero(np.isfinite(upper))
        vm, lower, upper = pick(self.grid.vm, nodes), lower[nodes], upper[nodes]
        if soft.form == "centred":
            self.penalties["soft_voltage"] = soft.price * casadi.sumsqr(vm - (lower + upper) / 2)
            return
        excess = program.variable("voltage excess", len(nodes), lower=0)
        program.at_most("soft vm max", vm - excess, upper)
        program.at_least("soft vm min", vm + excess, lower)
        self.penalties["soft_voltage"] = _priced(excess, soft)

    def _flows(self, soft: Penalty | None) -> None:
        program = self.grid.program
        if soft is None:
            program.at_most("loading", self.squared_loading, 1)
            return
        rated, owner, ends = np.unique(self.branch, return_inverse=True, return_counts=True)
        if soft.form == "centred":
            mean_square = casadi.dot(casadi.DM(self.rating**2 / ends[owner]), self.squared_loading)
            self.penalties["soft_branches"] = soft.price * mean_square
            return
        excess = program.variable("flow excess", len(rated), lower=0, scale=self.grid.scale)
        # The root makes the constraint convex in the flows and the excess.
        loading = casadi.sqrt(self.squared_loading + _SMOOTHING)
        program.at_most("soft loading", loading, np.sqrt(1 + _SMOOTHING) + pick(excess, owner) / self.rating)
        self.penalties["soft_branches"] = _priced(excess, soft)

    def _angles(self) -> None:
        branches, limits = self.grid.network.branches, self.question.fleet.angle_limits
        self.angled = np.array([row for row, label in enumerate(branches.label) if label in limits], dtype=int)
        lower, upper = np.array([limits[branches.label[row]] for row in self.angled]).reshape(-1, 2).T
        across = pick(self.grid.va, branches.from_node[self.angled]) - pick(self.grid.va, branches.to_node[self.angled])
        self.grid.program.within("angle", lower, across * np.degrees(1), upper, scale=np.degrees(1))


def _priced(excess: Expression, penalty: Penalty) -> Expression:
    return penalty.price * (casadi.sum1(excess) if penalty.form == "linear" else casadi.sumsqr(excess))

"""The limits that bind at an optimum, with what easing each is worth, and the soft ones that are exceeded."""

from collections.abc import Iterator, Sequence

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.problem import Problem
from planner.analysis.opf.program import Solution
from results.records.opf import BindingLimit, Violation

# In the solver's scaled units, an interior point ends with gap times multiplier near 1e-9.
_GAP, _WORTH, _EXCESS = 1e-4, 1e-6, 1e-6


def binding_limits(problem: Problem, solution: Solution) -> tuple[BindingLimit, ...]:
    question, grid, limits = problem.question, problem.grid, problem.limits
    network, bounds = grid.network, problem.program.bounds
    buses = question.fleet.bus_at

    def binding(value: Floats, worth: Floats, ends: Sequence[Floats], size: float) -> Iterator[tuple[int, int, float]]:
        """Row, side (0 is the lower) and worth. A quantity that is held is not at a limit."""
        for side, sign in enumerate((-1, 1)):
            gap, scaled = abs(value - ends[side]) / size, sign * worth * size / (problem.price * grid.scale)
            for row in np.flatnonzero((gap < _GAP) & (scaled > np.maximum(gap, _WORTH)) & (ends[0] < ends[1])):
                yield int(row), side, float(sign * worth[row])

    found = []
    vm_ends = question.vm_min_pu, question.vm_max_pu
    for node, side, worth in binding(solution["vm"], limits.voltage_worth(solution), vm_ends, 1):
        key, per_kv = ("vm_min_pu", "vm_max_pu")[side], worth / float(network.vn_kv[node])
        found.append(BindingLimit(f"bus {buses[node]}", key, float(vm_ends[side][node]), worth, per_kv))
    loading, rating = branch_loading(problem, solution)
    for row, _, worth in binding(loading, limits.flow_worth(solution), (0 * loading, 0 * loading + 1), 1):
        found.append(
            BindingLimit(network.branches.label[row], "max_mva", float(rating[row]), worth / float(rating[row]))
        )
    for name, labels, keys, size in (
        ("angle", network.branches.take(limits.angled).label, ("angle_min_degree", "angle_max_degree"), np.degrees(1)),
        ("p", question.fleet.labels, ("p_min_mw", "p_max_mw"), grid.scale),
        ("q", question.fleet.labels, ("q_min_mvar", "q_max_mvar"), grid.scale),
    ):
        ends = bounds(name)
        for row, side, worth in binding(solution[name], solution.multiplier(name), ends, size):
            found.append(BindingLimit(labels[row], keys[side], float(ends[side][row]), worth))
    return tuple(found)


def branch_loading(problem: Problem, solution: Solution) -> tuple[Floats, Floats]:
    """Each branch's flow over its rating at the worse end, and that end's rating; NaN without one."""
    limits = problem.limits
    loading, rating = np.full((2, len(problem.grid.network.branches)), np.nan)
    at_ends = np.sqrt(solution.value(limits.squared_loading))
    np.fmax.at(loading, limits.branch, at_ends)
    worse = at_ends == loading[limits.branch]
    rating[limits.branch[worse]] = limits.rating[worse]
    return loading, rating


def violations(problem: Problem, solution: Solution) -> tuple[Violation, ...]:
    """The worst, relative to its limit, comes first."""
    question, network, vm = problem.question, problem.grid.network, solution["vm"]
    buses, found = question.fleet.bus_at, []
    for key, limit, sign in (("vm_min_pu", question.vm_min_pu, -1), ("vm_max_pu", question.vm_max_pu, 1)):
        for node in np.flatnonzero(sign * (vm - limit) > _EXCESS).tolist():
            found.append(Violation(f"bus {buses[node]}", key, float(limit[node]), float(vm[node])))
    loading, rating = branch_loading(problem, solution)
    for row in np.flatnonzero(loading > 1 + _EXCESS):
        actual = float(loading[row] * rating[row])
        found.append(Violation(network.branches.label[row], "max_mva", float(rating[row]), actual))
    return tuple(sorted(found, key=lambda item: -abs(item.actual - item.value) / max(item.value, 1e-9)))

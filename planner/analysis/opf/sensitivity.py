"""The limits that bind at an optimum, with their shadow prices, and the soft ones that are exceeded."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.ipopt import Bounds
from planner.analysis.opf.problem import OpfProblem
from planner.analysis.opf.program import Solution
from results.records.opf import BindingLimit, SoftViolation

# In the solver's scaled units, an interior point ends with gap times multiplier near 1e-9.
_GAP, _LEAST_PRICE, _EXCESS = 1e-4, 1e-6, 1e-6
_LEAST_LIMIT = 1e-9  # keeps the excess over a limit of zero finite


class _Binding(NamedTuple):
    row: int
    key: str  # such as "vm_max_pu"
    limit: float
    shadow_price: float


def binding_limits(problem: OpfProblem, solution: Solution) -> tuple[BindingLimit, ...]:
    question, grid, limits = problem.question, problem.grid, problem.limits
    network, buses = grid.network, question.fleet.bus_at

    def binding(value: Floats, prices: Floats, bounds: Bounds, keys: Sequence[str], size: float) -> Iterator[_Binding]:
        """A limit binds where its scaled multiplier exceeds its gap. A quantity that is fixed is not at a limit.

        `keys` name the lower and the upper limit, and `size` is a typical value.
        """
        for key, sign, limit in zip(keys, (-1, 1), bounds, strict=True):
            gap = abs(value - limit) / size
            scaled = sign * prices * size / (problem.price * grid.scale)
            active = (gap < _GAP) & (scaled > np.maximum(gap, _LEAST_PRICE)) & (bounds.lower < bounds.upper)
            for row in np.flatnonzero(active):
                yield _Binding(int(row), key, float(limit[row]), float(sign * prices[row]))

    found = []
    vm_bounds, vm_prices = Bounds(question.vm_min_pu, question.vm_max_pu), limits.voltage_shadow_prices(solution)
    for at in binding(solution["vm"], vm_prices, vm_bounds, ("vm_min_pu", "vm_max_pu"), 1):
        per_kv = at.shadow_price / float(network.vn_kv[at.row])
        found.append(BindingLimit(f"bus {buses[at.row]}", at.key, at.limit, at.shadow_price, per_kv))

    loading, rating = branch_loading(problem, solution)
    up_to_rating = Bounds(np.zeros_like(loading), np.ones_like(loading))
    for at in binding(loading, limits.flow_shadow_prices(solution), up_to_rating, ("max_mva", "max_mva"), 1):
        mva = float(rating[at.row])
        found.append(BindingLimit(network.branches.label[at.row], at.key, mva, at.shadow_price / mva))

    for name, labels, keys, size in (
        ("angle", network.branches.take(limits.angled).label, ("angle_min_degree", "angle_max_degree"), np.degrees(1)),
        ("p", question.fleet.labels, ("p_min_mw", "p_max_mw"), grid.scale),
        ("q", question.fleet.labels, ("q_min_mvar", "q_max_mvar"), grid.scale),
    ):
        for at in binding(solution[name], solution.multiplier(name), problem.program.bounds(name), keys, size):
            found.append(BindingLimit(labels[at.row], at.key, at.limit, at.shadow_price))
    return tuple(found)


def branch_loading(problem: OpfProblem, solution: Solution) -> tuple[Floats, Floats]:
    """Each branch's flow over its rating at the worse end, and that end's rating; NaN without one."""
    limits = problem.limits
    loading, rating = np.full((2, len(problem.grid.network.branches)), np.nan)
    at_ends = np.sqrt(solution.value(limits.squared_loading))
    np.fmax.at(loading, limits.branch, at_ends)
    worse = at_ends == loading[limits.branch]
    rating[limits.branch[worse]] = limits.rating[worse]
    return loading, rating


def violations(problem: OpfProblem, solution: Solution) -> tuple[SoftViolation, ...]:
    """The worst, relative to its limit, comes first."""
    question, network, vm = problem.question, problem.grid.network, solution["vm"]
    buses, found = question.fleet.bus_at, []
    for key, limit, sign in (("vm_min_pu", question.vm_min_pu, -1), ("vm_max_pu", question.vm_max_pu, 1)):
        for node in np.flatnonzero(sign * (vm - limit) > _EXCESS).tolist():
            found.append(SoftViolation(f"bus {buses[node]}", key, float(limit[node]), float(vm[node])))
    loading, rating = branch_loading(problem, solution)
    for row in np.flatnonzero(loading > 1 + _EXCESS):
        actual = float(loading[row] * rating[row])
        found.append(SoftViolation(network.branches.label[row], "max_mva", float(rating[row]), actual))
    return tuple(sorted(found, key=lambda item: -abs(item.actual - item.value) / max(item.value, _LEAST_LIMIT)))

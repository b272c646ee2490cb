"""One plan's power flow as a tree of single lines, on which operators foresee what a change to its branches does.

It only steers. Of an unbalanced bus it has the worst phase, and of a loop that no switch opens, the tree's part alone.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Complexes, Floats, Ints
from network.model.graph import ROOT, walked
from network.powerflow.cases import FlowBatch
from network.powerflow.interface import PowerFlow
from planner.search.problem import Problem


class Subtrees(NamedTuple):
    """The nodes beyond a branch are `order[first[branch] : last[branch]]`. None are beyond one outside the tree."""

    order: Ints
    first: Ints
    last: Ints

    def sums(self, values: Floats) -> Floats:
        """From `[level, node]` to `[level, branch]`."""
        running = np.pad(values[:, self.order].cumsum(axis=1), [(0, 0), (1, 0)])
        return running[:, self.last] - running[:, self.first]

    def least(self, values: Floats) -> Floats:
        """Likewise; infinite where there are no nodes."""
        padded = np.pad(values[:, self.order], [(0, 0), (0, 1)], constant_values=np.inf)
        least = np.minimum.reduceat(padded, np.column_stack([self.first, self.last]).ravel(), axis=1)[:, ::2]
        return np.where(self.first < self.last, least, np.inf)


class RadialView:
    """Arrays start with the levels that converge, and are per unit on 1 MVA.

    `parent` and `via` are each node's parent and the branch from it, or `ROOT`. A margin is negative where its limit is
    broken, and infinite at a node without one.
    """

    def __init__(self, problem: Problem, solver: PowerFlow, flows: FlowBatch) -> None:
        self.network, self._solver, self._limits = solver.network, solver, problem.levels.limits
        self.levels = levels = np.flatnonzero(flows.converged)
        self.weight: Floats = 1e3 * problem.levels.marginal_cost_per_kw[levels]  # the present cost of a MW
        self._flows = flows = FlowBatch._make(figures[levels] for figures in flows)
        network, branches = self.network, self.network.branches
        reached = walked(network.node_count, branches.from_node, branches.to_node, network.sources.node.tolist())
        self._downwards, by_node = reached.node.tolist(), reached.node.argsort()
        self.parent, self.via = reached.parent[by_node], reached.edge[by_node]

        low, high, *_ = solver.allowance or (None,) * 4
        self.vm = np.nan_to_num(self._by_node(flows.vm_pu), posinf=1)
        self.low_margin = self._by_node(flows.vm_pu - self._bound(low, self._limits.low_voltage.bound_pu))
        self.high_margin = self._by_node(self._bound(high, self._limits.high_voltage.bound_pu) - flows.vm_pu)

        # [level, branch]: into its from end and its to end; and the conjugate of its current, towards its to end
        self.into_start, self.into_end = np.hsplit(flows.power_mva, 2)
        self.flow: Complexes = -self.into_end / self.vm[:, self.network.branches.to_node]

    @cached_property
    def _by_branch(self) -> tuple[Floats, Floats]:
        monitors, shape = self._solver.monitors, self.flow.shape[::-1]
        loading, allowed = np.zeros(shape), np.ones(shape)
        np.maximum.at(loading, monitors.branch_rows, self._flows.loading.T)
        if self._solver.allowance and self._solver.allowance.loading is not None:
            allowed[monitors.branch_rows] = self._bound(self._solver.allowance.loading, 1).T
        return loading.T, allowed.T

    @property
    def allowed_loading(self) -> Floats:
        """`[level, branch]`, as a share of the solver's rating."""
        return self._by_branch[1]

    @cached_property
    def rating(self) -> Floats:
        """`[branch]`, cut to the study's limit on loading."""
        return np.minimum(self.network.branches.max_i_from, self.network.branches.max_i_to)

    @cached_property
    def worst_current(self) -> Floats:
        """`[level, branch]`: what counts against its rating."""
        loading, rated = self._by_branch[0], np.isfinite(self.rating)
        return np.where(rated & (loading > 0), loading * np.where(rated, self.rating, 0), abs(self.flow))

    def rating_of(self, amperes: Floats, rows: Ints) -> Floats:
        """As `rating`, for equipment on these branches. The last axes broadcast."""
        network = self.network
        return amperes * network.vn_kv[network.branches.from_node[rows]] * 3**0.5 / 1e3 * self._limits.loading.bound_pu

    @cached_property
    def subtrees(self) -> Subtrees:
        parent, size, count = self.parent.tolist(), [1] * len(self.parent), len(self.network.branches)
        for node in reversed(self._downwards):
            if parent[node] != ROOT:
                size[parent[node]] += size[node]
        place, free = [0] * len(size), dict[int, int]({ROOT: 0})
        for node in self._downwards:
            place[node] = free[parent[node]]
            free[parent[node]], free[node] = place[node] + size[node], place[node] + 1
        first, last, below = np.zeros(count, np.int64), np.zeros(count, np.int64), self.via != ROOT
        first[self.via[below]], last[self.via[below]] = np.array(place)[below], np.add(place, size)[below]
        return Subtrees(np.argsort(place), first, last)

    def _bound(self, own: Floats | None, usual: float) -> Floats:
        table = np.atleast_2d(usual if own is None else own)
        return table[self.levels] if len(table) > 1 else table

    def _by_node(self, values: Floats) -> Floats:
        """From the solver's monitored nodes: the least at each bus."""
        monitors, least = self._solver.monitors, np.full((self.network.node_count, len(values)), np.inf)
        np.minimum.at(least, self.network.buses.node[monitors.bus_rows], values[:, monitors.nodes].T)
        return least.T


def radial_view(problem: Problem, genes: Genes) -> RadialView | None:
    """None if no level converges."""
    objective = problem.objective
    for solver, _, cases in objective.variants.groups(objective.cases(problem.encoding.at_every_level(genes))):
        monitors, ends = solver.monitors, np.arange(2 * len(solver.network.branches))
        flows = solver.solve(cases, vm_at=np.arange(monitors.node_count), loading_at=monitors.terminals, power_at=ends)
        if flows.converged.any():
            return RadialView(problem, solver, flows)
    return None

"""The few limits that are likely to bind, as signed margins that a gradient can be taken of."""

import numpy as np

from network.arrays import Floats, Ints
from network.model import UNSUPPLIED
from planner.search.problem import Operation, Outcome, Problem

_EACH = 16  # lowest voltages, highest voltages and loadings to take from each level
_MOST = 48  # of each kind, over all levels


class Watch:
    """A margin is negative where its limit is broken."""

    def __init__(self, problem: Problem, operation: Operation, also: Ints | None = None) -> None:
        """Watch where `operation` comes nearest to the limits, and the high voltage of the nodes `also`."""
        self._problem = problem
        self._low = self._terminals = np.empty(0, np.int64)
        self._high = self._low if also is None else also
        self.extend(operation)

    @property
    def is_crowded(self) -> bool:
        return len(self._low) + len(self._high) + len(self._terminals) > 4 * _MOST

    def extend(self, operation: Operation) -> bool:
        """Also watch what is tight in these cases. Tell whether that adds anything."""
        problem, network = self._problem, self._problem.study.network
        nodes, terminals = np.arange(network.node_count), np.arange(len(problem.sweep.rated_terminals))
        answers = problem.solve(operation, vm_at=nodes, loading_at=terminals).answers
        vm, loading = answers.vm[answers.iterations > 0], answers.loading[answers.iterations > 0]
        before = len(self._low) + len(self._high) + len(self._terminals)
        self._low = np.union1d(self._low, _tightest(self._troughs(vm)))
        self._high = np.union1d(self._high, _tightest(self._troughs(-vm)))
        self._terminals = np.union1d(self._terminals, _tightest(np.where(loading > 0.6, -loading, np.inf)))
        return len(self._low) + len(self._high) + len(self._terminals) > before

    def solve(self, operation: Operation, tolerance: float) -> tuple[Outcome, Floats]:
        """The outcome, and the `[case, limit]` margins."""
        problem, limits = self._problem, self._problem.study.spec.limits
        vm_at = np.append(self._low, self._high)
        outcome = problem.solve(operation, vm_at=vm_at, loading_at=self._terminals, tolerance=tolerance)
        vm, count = outcome.answers.vm, len(self._low)
        margins = [vm[:, :count] - limits.vm_min_pu, limits.vm_max_pu - vm[:, count:], 1 - outcome.answers.loading]
        if not limits.reverse_flow:
            margins.append(outcome.answers.supply.view(float) * (1e3 / problem.peak_kva))
        return outcome, np.concatenate(margins, axis=1)

    def _troughs(self, values: Floats) -> Floats:
        """Infinite at nodes that no limit applies to, or that have a lower neighbour."""
        network = self._problem.study.network
        values = np.where(
            np.isin(np.arange(network.node_count), network.buses.node[network.buses.node != UNSUPPLIED]), values, np.inf
        )
        values[:, network.sources.node] = np.inf
        start, end, troughs = network.branches.from_node, network.branches.to_node, values.copy()
        case, branch = np.indices((len(values), len(start))).reshape(2, -1)
        higher = np.where(values[case, start[branch]] > values[case, end[branch]], start[branch], end[branch])
        troughs[case, higher] = np.inf
        troughs[np.arange(len(values)), values.argmin(axis=1)] = values.min(axis=1)
        return troughs


def _tightest(values: Floats) -> Ints:
    """The columns of the least finite values in each row."""
    columns = np.unique(values.argsort(axis=1, kind="stable")[:, :_EACH])
    least = values[:, columns].min(axis=0, initial=np.inf)
    return columns[least.argsort(kind="stable")[: min(_MOST, int(np.isfinite(least).sum()))]]

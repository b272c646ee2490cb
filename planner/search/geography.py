"""Which candidate sites are near each other, and where vars would cut the losses most."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from network.arrays import Floats, Ints
from planner.search.problem import Operation, Problem

_MOST_NEAR = 200


class Geography:
    """Sites are places in `nodes`."""

    def __init__(self, problem: Problem, nodes: Ints) -> None:
        self._problem, self._nodes = problem, nodes
        self._rows = problem.sweep.topology.row[nodes]
        self._near: dict[int, Ints] = {}

    def around(self, site: int) -> Ints:
        """All sites, by the number of branches from this one."""
        order = breadth_first_order(self._graph, self._nodes[site], return_predecessors=False)
        rank = np.full(self._graph.shape[0], len(order))
        rank[order] = np.arange(len(order))
        return rank[self._nodes].argsort(kind="stable")

    def nearest(self, site: int, count: int) -> Ints:
        """Other sites, the nearest first."""
        if site not in self._near:
            sites = self.around(site)
            self._near[site] = sites[sites != site][:_MOST_NEAR]
        return self._near[site][:count]

    def promise(self, operation: Operation) -> Floats:
        """The most that more vars at each site alone could save, by its loss sensitivity, for a plan at every level."""
        problem, impedance = self._problem, self._problem.sweep.topology.impedance
        answers = problem.solve(operation, with_state=True).answers
        solved, rows = answers.iterations > 0, len(problem.sweep.topology.row)
        if not solved.any():
            return self._resistance
        voltage, current = (answers.state[solved, part, :rows].T for part in (0, 1))
        slope = -(impedance.resistive_drops(current) / voltage).imag[self._rows]
        weight = abs(problem.cost_per_kw + problem.assumed_charge)[solved]
        return np.maximum(slope, 0) ** 2 @ weight / self._resistance

    def resistances(self, sites: Ints) -> Floats:
        """What each pair of sites shares on the way to the sources."""
        return self._problem.sweep.topology.impedance.between(self._rows[sites]).real

    @cached_property
    def _resistance(self) -> Floats:
        return np.maximum(self._problem.sweep.topology.impedance.driving_point().real[self._rows], 1e-12)

    @cached_property
    def _graph(self) -> sparse.csr_array:
        network = self._problem.study.network
        start, end = network.branches.from_node, network.branches.to_node
        ends = (np.append(start, end).astype(np.int32), np.append(end, start).astype(np.int32))
        return sparse.csr_array((np.ones(2 * len(start)), ends), shape=(network.node_count,) * 2)

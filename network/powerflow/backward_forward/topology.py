"""Orders a network as a tree from its sources, with links for what closes loops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Ints
from network.errors import InputError, SolveError
from network.model import BranchEnd, Network
from network.model.devices import RegulatorEnd
from network.model.graph import Step, walk
from network.powerflow.backward_forward.impedance import Impedance
from network.powerflow.backward_forward.layout import NONE, Links, PVBuses, Terminals, Tree

# Compensation uses dense matrices: an iteration's work grows with the loops squared, and with the PV buses cubed.
MAX_LOOPS = 300
MAX_PV_BUSES = 100


class TooMeshed(SolveError):
    """The network has more loops or PV buses than compensation suits."""


class _Edge(NamedTuple):
    """Between two nodes, as in `Branches`: `v[start] / ratio - v[end] = z * i`."""

    start: int
    end: int
    ratio: complex
    z: complex


class Topology:
    """The backward-forward solver's view of a network.

    Each `regulated` branch end gets an extra node, joined to the true one by an ideal transformer whose ratio (the true
    node's voltage over the extra one's) can differ from case to case.
    """

    def __init__(self, network: Network, regulated: Sequence[BranchEnd] = ()) -> None:
        self.network, self.regulated = network, tuple(regulated)
        branches = network.branches
        self._ends = np.stack([branches.from_node, branches.to_node])  # [end, branch]
        edges = []
        for extra, (branch, end) in enumerate(regulated, start=network.node_count):
            edges.append(_Edge(int(self._ends[end, branch]), extra, 1, 0))
            self._ends[end, branch] = extra
        edge_of, share = self._join_parallel(edges)
        reached = self._span(edges)
        self.row: Ints = np.argsort(list(reached))  # of each node
        self._place(edges, reached)
        self.terminals = self._terminals(self._edge_row[edge_of], share * self._series[edge_of])
        self.pv_buses = self._pv_buses()

    def _join_parallel(self, edges: list[_Edge]) -> tuple[Ints, Complexes]:
        """Append one edge for each group of parallel branches; return each branch's edge and share of its current."""
        branches = self.network.branches
        edge_of, share = np.zeros(len(branches), np.int64), np.ones(len(branches), complex)
        groups: dict[tuple[int, int, complex], list[int]] = {}
        for branch, (start, end, ratio) in enumerate(zip(*self._ends.tolist(), branches.ratio.tolist(), strict=True)):
            if ratio == 1 and start > end:
                start, end, share[branch] = end, start, -1
            groups.setdefault((start, end, ratio), []).append(branch)
        for (start, end, ratio), members in groups.items():
            z = branches.z[members[0]]
            if len(members) > 1:
                each = branches.z[members]
                weight = 1 / each if each.all() else (each == 0).astype(complex)
                share[members] *= weight / weight.sum()
                z = 1 / weight.sum() if each.all() else 0
            edge_of[members] = len(edges)
            edges.append(_Edge(start, end, ratio, z))
        return edge_of, share

    def _span(self, edges: list[_Edge]) -> dict[int, Step]:
        """Variable ratios are followed eagerly, so that none becomes a link."""
        count, sources = self.network.node_count + len(self.regulated), self.network.sources.node.tolist()
        reached = walk(count, ((edge.start, edge.end) for edge in edges), sources, eager=len(self.regulated))
        if len(reached) != count or len(set(sources)) != len(sources):
            raise InputError(f"{self.network.name}: every node must be supplied, and no two sources may share one")
        return reached

    def _place(self, edges: list[_Edge], reached: dict[int, Step]) -> None:
        """Set `tree`, with each impedance referred to its source's side as `layout` describes. The rest are links."""
        order = list(reached)
        sources, rows, row_of = self.network.sources, len(order), self.row.tolist()
        parent, tap = np.full(rows, NONE), np.full(rows, NONE)
        divides, z = np.zeros(len(self.regulated), np.int64), np.zeros(rows, complex)
        turns = np.exp(1j * np.radians(sources.va_degree)).tolist()
        self._edge_row, direction = np.full(len(edges), NONE), np.ones(len(edges))
        for row, node in enumerate(order[len(sources) :], start=len(sources)):
            index = reached[node].edge
            edge = edges[index]
            downward = edge.end == node
            parent[row] = above = row_of[edge.start if downward else edge.end]
            turns.append(turns[above] / edge.ratio if downward else turns[above] * edge.ratio)
            self._edge_row[index], direction[index] = row, 1 if downward else -1
            z[row] = edge.z / abs(turns[row_of[edge.end]]) ** 2
            if index < len(self.regulated):
                tap[row], divides[index] = index, downward
        self.turns: Complexes = np.array(turns)  # [row]: the true voltage over the row's
        # [edge]: the true current through its impedance, from start to end, over the one that the kernel finds
        self._series = direction / self.turns[[row_of[edge.end] for edge in edges]].conj()

        branches, (at_from, at_to) = self.network.branches, self.row[self._ends]
        self.y_branches = np.zeros(rows, complex)  # [row]: the branches' admittance to ground
        np.add.at(self.y_branches, at_from, branches.y_from * abs(self.turns[at_from] / branches.ratio) ** 2)
        np.add.at(self.y_branches, at_to, branches.y_to * abs(self.turns[at_to]) ** 2)
        self.tree = Tree(parent, z, np.abs(self.turns), self.y_branches.real.copy(), sources.vm_pu.copy(), tap, divides)

        spare = np.flatnonzero(self._edge_row == NONE)
        self._edge_row[spare] = rows + np.arange(len(spare))
        self._link([edges[index] for index in spare])

    def _link(self, edges: list[_Edge]) -> None:
        if len(edges) > MAX_LOOPS:
            raise TooMeshed(
                f"{self.network.name} has {len(edges)} loops; the backward-forward power flow takes at most {MAX_LOOPS}"
            )
        start, end = self.row[[edge.start for edge in edges]], self.row[[edge.end for edge in edges]]
        ratio = self.turns[start] / self.turns[end] / np.array([edge.ratio for edge in edges], complex)
        z = np.array([edge.z for edge in edges], complex) / abs(self.turns[end]) ** 2
        self.impedance = Impedance(self.tree.parent, self.tree.z, start, end, ratio, z)
        self.links = Links(start, end, ratio, z, self.impedance.y_loops)

    def _terminals(self, edge: Ints, series: Complexes) -> Terminals:
        """Every branch's from end, then every branch's to end, by the equations of `Branches`.

        Both arguments are `[branch]`: its edge, and its true series current over that edge's.
        """
        branches, (at_from, at_to) = self.network.branches, self.row[self._ends]
        tap = np.full((2, len(branches)), NONE)
        for index, at in enumerate(self.regulated):
            if not isinstance(at, RegulatorEnd):
                branch, end = at
                tap[end, branch] = index
        y_from = branches.y_from * self.turns[at_from] / abs(branches.ratio) ** 2
        return Terminals(
            edge=np.concatenate([edge, edge]),
            row=np.concatenate([at_from, at_to]),
            of_current=np.concatenate([series / branches.ratio.conj(), -series]),
            of_voltage=np.concatenate([y_from, branches.y_to * self.turns[at_to]]),
            tap=tap.ravel(),
        )

    def _pv_buses(self) -> PVBuses:
        generators = self.network.generators
        generators = generators.take(~np.isin(generators.node, self.network.sources.node))  # A source prevails.
        rows, first, group = np.unique(self.row[generators.node], return_index=True, return_inverse=True)
        if len(rows) > MAX_PV_BUSES:
            found = f"{self.network.name} has {len(rows)} voltage-controlled buses"
            raise TooMeshed(f"{found}; the backward-forward power flow takes at most {MAX_PV_BUSES}")
        vm = generators.vm_pu[first] / self.tree.scale[rows]
        q_min, q_max = (np.bincount(group, q).astype(float) for q in (generators.q_min_mvar, generators.q_max_mvar))
        return PVBuses(rows, vm, q_min, q_max, np.ascontiguousarray(self.impedance.between(rows).imag / vm))

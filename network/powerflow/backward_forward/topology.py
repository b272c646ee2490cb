"""Orders a network as a tree from its sources, with links for what closes loops."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Complexes, Ints
from network.errors import InputError, SolveError
from network.model import BranchEnd, Network
from network.model.devices import RegulatorEnd
from network.model.graph import walked
from network.powerflow.backward_forward.impedance import Impedance
from network.powerflow.backward_forward.layout import NONE, Links, PVBuses, Terminals, Tree

# Compensation uses dense matrices: an iteration's work grows with the loops squared, and with the PV buses cubed.
MAX_LOOPS = 300
MAX_PV_BUSES = 100


class TooMeshed(SolveError):
    """The network has more loops or PV buses than compensation suits."""


class _Edges(NamedTuple):
    """Between two nodes, as in `Branches`: `v[start] / ratio - v[end] = z * i`."""

    start: Ints
    end: Ints
    ratio: Complexes
    z: Complexes

    def take(self, edges: Ints | Bools) -> "_Edges":
        return _Edges._make(column[edges] for column in self)


class Topology:
    """The backward-forward solver's view of a network.

    Each `regulated` branch end gets an extra node, joined to the true one by an ideal transformer whose ratio (the true
    node's voltage over the extra one's) can differ from case to case.
    """

    def __init__(self, network: Network, regulated: Sequence[BranchEnd] = ()) -> None:
        self.network, self.regulated = network, tuple(regulated)
        branches = network.branches
        self._ends = np.stack([branches.from_node, branches.to_node])  # [end, branch]
        true_nodes, extra_nodes = np.empty(len(regulated), np.int64), network.node_count + np.arange(len(regulated))
        for tap, (branch, end) in enumerate(regulated):
            true_nodes[tap], self._ends[end, branch] = self._ends[end, branch], extra_nodes[tap]
        taps = _Edges(true_nodes, extra_nodes, np.ones(len(regulated), complex), np.zeros(len(regulated), complex))
        joined, edge_of, share = self._join_parallel()
        edges, edge_of = _Edges._make(map(np.concatenate, zip(taps, joined, strict=True))), len(regulated) + edge_of
        order, reached_by = self._span(edges)
        self.row: Ints = np.argsort(order)  # of each node
        self._place(edges, order, reached_by)
        self.terminals = self._terminals(self._edge_row[edge_of], share * self._series[edge_of])
        self.pv_buses = self._pv_buses()

    def _join_parallel(self) -> tuple[_Edges, Ints, Complexes]:
        """One edge for each group of parallel branches; and each branch's edge and share of its current."""
        ratio, own_z = self.network.branches.ratio, self.network.branches.z
        turned = (ratio == 1) & (self._ends[0] > self._ends[1])
        (start, end), share = np.where(turned, self._ends[::-1], self._ends), np.where(turned, -1, 1).astype(complex)
        pair = start * (self.network.node_count + len(self.regulated)) + end
        in_order = np.sort(pair)
        groups: dict[tuple[int, complex], list[int]] = {}
        if len(repeated := in_order[1:][in_order[1:] == in_order[:-1]]):
            for branch in np.flatnonzero(np.isin(pair, repeated)).tolist():
                groups.setdefault((pair[branch], ratio[branch]), []).append(branch)
        first, z = np.arange(len(pair)), own_z.copy()  # of each branch's group
        for members in (members for members in groups.values() if len(members) > 1):
            each = own_z[members]
            weight = 1 / each if each.all() else (each == 0).astype(complex)
            share[members] *= weight / weight.sum()
            first[members], z[members] = members[0], 1 / weight.sum() if each.all() else 0
        is_first = first == np.arange(len(pair))
        return _Edges(start, end, ratio, z).take(is_first), (is_first.cumsum() - 1)[first], share

    def _span(self, edges: _Edges) -> tuple[Ints, Ints]:
        """Each row's node, and the edge to each row below the sources."""
        count, sources = self.network.node_count + len(self.regulated), tuple(self.network.sources.node.tolist())
        order, reached_by = _walked(count, edges.start.tobytes(), edges.end.tobytes(), sources, len(self.regulated))
        if len(order) != count or len(set(sources)) != len(sources):
            raise InputError(f"{self.network.name}: every node must be supplied, and no two sources may share one")
        return order, reached_by[len(sources) :]

    def _place(self, edges: _Edges, order: Ints, reached_by: Ints) -> None:
        """Set `tree`, with each impedance referred to its source's side as `layout` describes. The rest are links."""
        sources, rows, own = self.network.sources, len(order), edges.take(reached_by)
        below = np.arange(len(sources), rows)
        downward = own.end == order[below]
        parent, tap, z = np.full(rows, NONE), np.full(rows, NONE), np.zeros(rows, complex)
        parent[below] = self.row[np.where(downward, own.start, own.end)]
        turns = np.exp(1j * np.radians(sources.va_degree)).tolist()
        for above, ratio, down in zip(parent[below].tolist(), own.ratio.tolist(), downward.tolist(), strict=True):
            turns.append(turns[above] / ratio if down else turns[above] * ratio)
        self.turns: Complexes = np.array(turns)  # [row]: the true voltage over the row's
        z[below] = own.z / abs(self.turns[self.row[own.end]]) ** 2

        self._edge_row, direction = np.full(len(edges.z), NONE), np.ones(len(edges.z))
        self._edge_row[reached_by], direction[reached_by] = below, np.where(downward, 1, -1)
        is_tap, divides = reached_by < len(self.regulated), np.zeros(len(self.regulated), np.int64)
        tap[below[is_tap]], divides[reached_by[is_tap]] = reached_by[is_tap], downward[is_tap]
        # [edge]: the true current through its impedance, from start to end, over the one that the kernel finds
        self._series = direction / self.turns[self.row[edges.end]].conj()

        branches, (at_from, at_to) = self.network.branches, self.row[self._ends]
        self.y_branches = np.zeros(rows, complex)  # [row]: the branches' admittance to ground
        np.add.at(self.y_branches, at_from, branches.y_from * abs(self.turns[at_from] / branches.ratio) ** 2)
        np.add.at(self.y_branches, at_to, branches.y_to * abs(self.turns[at_to]) ** 2)
        self.tree = Tree(parent, z, np.abs(self.turns), self.y_branches.real.copy(), sources.vm_pu.copy(), tap, divides)

        spare = np.flatnonzero(self._edge_row == NONE)
        self._edge_row[spare] = rows + np.arange(len(spare))
        self._link(edges.take(spare))

    def _link(self, edges: _Edges) -> None:
        if (loops := len(edges.z)) > MAX_LOOPS:
            raise TooMeshed(
                f"{self.network.name} has {loops} loops; the backward-forward power flow takes at most {MAX_LOOPS}"
            )
        start, end = self.row[edges.start], self.row[edges.end]
        ratio = self.turns[start] / self.turns[end] / edges.ratio
        z = edges.z / abs(self.turns[end]) ** 2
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


@lru_cache(maxsize=4)  # The evaluation asks for the same one at every level of every plan.
def _walked(nodes: int, start: bytes, end: bytes, sources: tuple[int, ...], taps: int) -> tuple[Ints, Ints]:
    """The nodes that the sources reach, and the edge to each. The first edges are `taps`, and none becomes a link."""
    reached = walked(nodes, np.frombuffer(start, np.int64), np.frombuffer(end, np.int64), sources, eager=taps)
    return reached.node, reached.edge

"""What a circuit's solvers share, whatever its loads: its rows, its conductors' currents and the factor's pattern."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model import BranchEnd
from network.model.multiphase import GROUND, Circuit, Element, MultiphaseNetwork
from network.powerflow.multiphase.layout import Currents, Stamps
from network.powerflow.multiphase.ordering import ordered

_BASE_VA = 1e6  # of one conductor


class Structure:
    """`tapped` are the branch ends that have a ratio; their ratios count from 1."""

    def __init__(self, network: MultiphaseNetwork, tapped: Sequence[BranchEnd]) -> None:
        circuit = network.circuit
        self.count = count = len(circuit.nodes)
        # Both are by node, with one more for GROUND, which as -1 finds the last.
        self.base_volts: Floats = np.append(1e3 * network.vn_kv[circuit.nodes.bus] / 3**0.5, 0)
        branches = circuit.branches
        self.first_conductor: Ints = np.cumsum([0, *(len(element.nodes) for element in branches)])
        self.nodes = nodes = _joined([element.nodes for element in branches], np.int64)
        self.branch: Ints = np.repeat(np.arange(len(branches)), np.diff(self.first_conductor))
        self.terminal = _joined([element.terminal for element in branches], np.int64)
        self.rated = _joined([element.rated for element in branches], bool) & (nodes != GROUND)
        ratio = np.zeros(len(nodes), np.int64)
        for number, (branch, end) in enumerate(tapped, 1):
            ratio[(self.branch == branch) & (self.terminal == end)] = number
        own, other, y, scales = _terms(branches, self.first_conductor, {branch for branch, _ in tapped})
        kept = np.flatnonzero((nodes[own] != GROUND) & (nodes[other] != GROUND) & (y != 0))
        kept = kept[own[kept].argsort(kind="stable")]
        own, other, y, scales = own[kept], other[kept], y[kept], scales[kept]
        near, far = ratio[own] * scales, ratio[other] * scales
        moves = (near > 0) | (far > 0)

        border = np.zeros(count + 1, bool)
        border[nodes[own[moves]]] = border[nodes[other[moves]]] = True
        pairs = zip(nodes[own].tolist(), nodes[other].tolist(), strict=True)
        links = {(one, two) for one, two in (*pairs, *_other_links(circuit)) if one != two and GROUND not in (one, two)}
        row, self.pattern = ordered(count, links, _active(circuit)[:-1], border[:-1])
        self.row: Ints = np.append(row, count)
        self._keys = np.repeat(np.arange(count), np.diff(self.pattern.start)) * count + self.pattern.row

        start = np.searchsorted(own, np.arange(len(nodes) + 1))
        y = self.per_unit(y, nodes[own], nodes[other])
        self.currents = Currents(start, self.row[nodes], self.row[nodes[other]], y, near, far)
        self.term_rows: Ints = self.row[nodes[own]]
        part, at = self.places(self.term_rows, self.currents.row)
        first = self.pattern.border
        in_border = at[moves] - np.where(part[moves], self.pattern.start[first], first)
        self.stamps = Stamps(np.flatnonzero(moves), part[moves], in_border)
        self.fixed_terms = part[~moves], at[~moves], y[~moves]

    def per_unit(self, siemens: Complexes, node: Ints, other: Ints) -> Complexes:
        return siemens * self.base_volts[node] * self.base_volts[other] / _BASE_VA

    def amperes(self, node: int) -> float:
        """Of one per unit."""
        return _BASE_VA / self.base_volts[node] if node != GROUND else 0

    def places(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        """Of entries of Y: 0, 1 or 2 for the diagonal, lower or upper part of the factor, and where in it."""
        keys = np.minimum(rows, columns) * self.count + np.maximum(rows, columns)
        part = (rows > columns) + 2 * (rows < columns)
        return part, np.where(part, np.searchsorted(self._keys, keys), rows)

    def conductors(self, end: BranchEnd) -> Ints:
        first, last = self.first_conductor[end[0] : end[0] + 2]
        return first + np.flatnonzero(np.minimum(self.terminal[first:last], 1) == end[1])


def _joined(arrays: Sequence[np.ndarray], kind: type) -> np.ndarray:
    return np.concatenate([np.empty(0, kind), *arrays]).astype(kind)


def _terms(branches: Sequence[Element], first: Ints, tapped: set[int]) -> tuple[Ints, Ints, Complexes, Ints]:
    """Every entry of the elements' matrices: its two conductors, its siemens, and whether a tap scales it."""
    by_size: dict[int, list[tuple[int, Complexes, bool]]] = defaultdict(list)
    for branch, element in enumerate(branches):
        alike = by_size[len(element.nodes)]
        if branch in tapped and element.untapped is not None:
            alike += [(branch, element.y - element.untapped, True), (branch, element.untapped, False)]
        else:
            alike.append((branch, element.y, branch in tapped))
    own, other, values, scales = [], [], [], []
    for size, alike in by_size.items():
        rows, matrices, scaled = zip(*alike, strict=True)
        down, across = np.indices((size, size)).reshape(2, -1)
        own.append((first[list(rows)][:, None] + down).ravel())
        other.append((first[list(rows)][:, None] + across).ravel())
        values.append(np.array(matrices).ravel())
        scales.append(np.repeat(scaled, size * size))
    return _joined(own, np.int64), _joined(other, np.int64), _joined(values, complex), _joined(scales, np.int64)


def _shunt_nodes(circuit: Circuit) -> list[Ints]:
    """Of each linear element that is no branch."""
    return [
        *(one.nodes for one in circuit.sources),
        *(one.nodes for one in circuit.shunts),
        *(one.nodes for one in circuit.groundings),
    ]


def _other_links(circuit: Circuit) -> list[tuple[int, int]]:
    groups = [nodes.tolist() for nodes in _shunt_nodes(circuit)]
    legs = zip(circuit.legs.node.tolist(), circuit.legs.other.tolist(), strict=True)
    return [*legs, *((one, other) for group in groups for one in group for other in group)]


def _active(circuit: Circuit) -> np.ndarray:
    """The nodes where a current is injected, or whose voltage a control or the power balance needs."""
    active = np.zeros(len(circuit.nodes) + 1, bool)
    active[circuit.legs.node] = active[circuit.legs.other] = True
    sensed = [circuit.branches[control.branch].nodes for control in circuit.capacitor_controls if control.branch >= 0]
    for nodes in (*_shunt_nodes(circuit), *sensed):
        active[nodes] = True
    pairs = [pair for control in circuit.capacitor_controls for pair in (*control.volts, *control.override_volts)]
    pairs += [pair for control in circuit.regulators for pair in (*control.volts, control.local or (GROUND, GROUND))]
    active[np.array(pairs, np.int64)] = True
    return active


@dataclass(frozen=True, eq=False)
class _Wiring:
    """Equal for networks that differ only in their loads' sizes, sources' voltages and capacitors' steps."""

    network: MultiphaseNetwork

    def _key(self) -> tuple[object, ...]:
        circuit = self.network.circuit
        return id(circuit.nodes), id(circuit.branches), circuit.regulators, circuit.capacitor_controls

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Wiring) and self._key() == other._key()


def structure_of(network: MultiphaseNetwork, tapped: Sequence[BranchEnd]) -> Structure:
    return _structure(_Wiring(network), tuple(tapped))


@lru_cache(maxsize=6)
def _structure(wiring: _Wiring, tapped: tuple[BranchEnd, ...]) -> Structure:
    return Structure(wiring.network, tapped)

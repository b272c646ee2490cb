"""Which of the engine's nodes are live, and their numbers in the model.

A phase is *energised* if conductors and windings lead to it from a source. One that is not can still carry a little
current, induced by its neighbours or fed back through a load. It stays in the circuit, as no phase of any bus.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from network.formats.opendss.reader.loads import Draw
from network.formats.opendss.reader.parts import Part, Supply
from network.model.devices import THREE_PHASES
from network.model.graph import walk
from network.model.multiphase import GROUND, Element, Nodes

_NO_PHASE = 0
_FLOATING_SHARE = 1e-13  # of a wire's own admittances; what is left of their sum is rounding
Edge = tuple[int, int]


class Wiring:
    def __init__(
        self, buses: Iterable[str], parts: Sequence[Part], supplies: Sequence[Supply], draws: Sequence[Draw]
    ) -> None:
        sources = [supply.part for supply in supplies]
        self.place: dict[int, tuple[str, int]] = {}  # each of the engine's nodes: its bus, and its number there
        for part in (*sources, *parts, *(draw.part for draw in draws)):
            width = part.width
            self.place |= {node: (part.buses[k // width], part.numbers[k]) for k, node in enumerate(part.nodes) if node}
        count = max(self.place, default=0) + 1
        roots = [part.nodes[k] for part in sources for k in range(part.phases) if part.nodes[k] and not part.opened[k]]
        feeding = [edge for part in parts for edge in _feeding(part)]
        self.energised = set(walk(count, feeding, roots))
        live = {self.place[node][0] for node in self.energised}
        self.bus_node = {bus: row for row, bus in enumerate(bus for bus in buses if bus in live)}

        coupling = [edge for part in (*sources, *parts) for edge in _coupled(part)]
        coupling += [leg for draw in draws if draw.va for leg in draw.legs if all(leg)]
        at, phase = dict[int, int](), dict[int, int]()
        for node, step in walk(count, coupling + feeding, roots).items():
            bus, number = self.place[node]
            at[node] = self.bus_node[bus] if bus in live else at[step.parent]
            is_own = node in self.energised or (bus in live and number not in THREE_PHASES)
            phase[node] = number if is_own else _NO_PHASE
        self.kept = sorted(at, key=lambda node: (at[node], phase[node], node))
        self.nodes = Nodes(np.array([at[node] for node in self.kept]), np.array([phase[node] for node in self.kept]))
        self.index = [GROUND] * count  # the model's node for each of the engine's
        for row, node in enumerate(self.kept):
            self.index[node] = row

    def nodes_of(self, part: Part) -> list[int]:
        return [GROUND if opened else self.index[node] for node, opened in zip(part.nodes, part.opened, strict=True)]

    def node(self, engine_node: int) -> int:
        return self.index[engine_node] if engine_node < len(self.index) else GROUND

    def joins(self, part: Part) -> bool:
        """Whether it carries power from one bus to another."""
        return any(
            one in self.energised and self.place[one][0] != self.place[other][0] for one, other in _feeding(part)
        )

    def anchors(self, parts: Sequence[Part], draws: Sequence[Draw]) -> list[Element]:
        """A wire that nothing joins to the ground has no voltage of its own. Grounding it once moves no current."""
        loose = {node for node in self.kept if node not in self.energised}
        near = [part for part in parts if not loose.isdisjoint(part.nodes)]
        edges = [edge for part in near for edge in _feeding(part) if loose.issuperset(edge)]
        wire = {node: node for node in loose}
        for one, other in edges:
            wire[_first(wire, one)] = _first(wire, other)
        leak, size = defaultdict[int, complex](complex), defaultdict[int, float](float)
        for part in near:
            on = [_first(wire, node) if node in loose else 0 for node in part.nodes]
            for first in set(on) - {0}:
                own = np.equal(on, first) & ~np.array(part.opened)
                block = part.y[np.ix_(own, own)]
                leak[first] += block.sum()
                size[first] += abs(block).sum()
        loaded = {_first(wire, node) for draw in draws if draw.va for leg in draw.legs for node in leg if node in loose}
        floating = [
            first for first in leak if first not in loaded and abs(leak[first]) <= _FLOATING_SHARE * size[first]
        ]
        rest = np.ones((1, 1), complex), np.zeros(1, int), np.zeros(1, bool)
        return [Element(np.array([self.index[first]]), *rest) for first in sorted(floating)]

    def dead_phases(self) -> list[str]:
        """At buses that have a live one."""
        dead = (place for node, place in self.place.items() if node not in self.energised)
        return [f"{bus}.{number}" for bus, number in dead if number in THREE_PHASES and bus in self.bus_node]


def _first(wire: dict[int, int], node: int) -> int:
    """The node that stands for all that are joined to this one."""
    while wire[node] != node:
        wire[node] = wire[wire[node]]
        node = wire[node]
    return node


def _feeding(part: Part) -> Iterator[Edge]:
    if part.windings:
        yield from _coupled(part, [k % part.width < part.phases or part.is_phase(k) for k in range(len(part.nodes))])
    elif len(part.buses) == 2 and part.stages is None:
        nodes, opened = part.nodes, part.opened
        for one, other in zip(part.conductors(0), part.conductors(1), strict=True):
            if nodes[one] and nodes[other] and not (opened[one] or opened[other]) and part.y[one, other]:
                yield nodes[one], nodes[other]


def _coupled(part: Part, among: Sequence[bool] | None = None) -> Iterator[Edge]:
    nodes = [0 if part.opened[k] or (among and not among[k]) else node for k, node in enumerate(part.nodes)]
    rows, columns = np.nonzero(part.y)
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        if row < column and nodes[row] and nodes[column]:
            yield nodes[row], nodes[column]

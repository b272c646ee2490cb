"""An unbalanced network: a circuit of conductors, under a single-line diagram.

The diagram is a `Network`, with one node for each live bus and one branch for each line, switch or transformer. It
names things, and gives their ratings, their places on a map and the loads' totals. Its impedances only steer and draw:
the physics is in the `Circuit`, in volts, amperes and siemens, and only the multiphase solver may solve it.
"""

# `column` makes a dataclass field, not a shared default.
# ruff: noqa: RUF009

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from network.arrays import Bools, Complexes, Floats, Ints, Texts
from network.model.balanced import Network
from network.model.devices import THREE_PHASES, Port
from network.model.feeder_controls import CapacitorControl, NodePair, RegulatorControl
from network.model.table import ElementTable, column

GROUND = -1  # in place of a node
FIXED_KVAR = " (kvar)"  # ends the label of the load row that has an element's vars, where those follow no factor


@dataclass(frozen=True, eq=False)
class Nodes(ElementTable):
    """The live conductors at the buses."""

    bus: Ints = column(int)  # the diagram's node, whose `vn_kv` is between phases even where it has only one
    phase: Ints = column(int)  # 1 to 3; a higher one is a neutral, and 0 a conductor that no source reaches


@dataclass(frozen=True, eq=False)
class Gauges(ElementTable):
    """The voltages to which limits apply: of each phase to ground or neutral, or between phases on three wires."""

    bus: Ints = column(int)  # the diagram's node
    node: Ints = column(int)
    other: Ints = column(int)  # GROUND, a neutral or another phase
    base_volts: Floats = column(float)


class Element(NamedTuple):
    """A linear element: the currents into its conductors are `y @ v[nodes]`."""

    nodes: Ints  # [conductor]; GROUND for one that is grounded, open or dead
    y: Complexes  # [conductor, conductor]
    terminal: Ints  # [conductor]: 0 at a branch's FROM_END, 1 at its TO_END, and more for further windings
    rated: Bools  # [conductor]: whether the diagram's rating of that end (the TO_END's from 1 on) limits its current
    # The part of `y` that a tap does not scale. With the tap's ratio over its present one r, and D = 1 / r on the
    # tapped terminal's conductors, the admittance is `untapped + D (y - untapped) D`.
    untapped: Complexes | None = None


class Shunt(NamedTuple):
    """A capacitor or a reactor, in steps. The diagram's `step` says how many are on."""

    nodes: Ints  # [conductor]
    y: Complexes  # [steps that are on, conductor, conductor], from none to all
    port: Port


class Source(NamedTuple):
    """Voltages behind an impedance: the currents that it supplies are `y @ (volts - v[nodes])`."""

    nodes: Ints
    y: Complexes
    volts: Complexes


@dataclass(frozen=True, eq=False)
class Curves(ElementTable):
    """How an admittance follows the voltage u, in per unit. Each is a factor on the admittance at u = 1.

    | where | factor |
    | --- | --- |
    | u <= `low` | `lowest` |
    | u <= `v_min` | `below + below_per_u / u` |
    | u > `v_max` | `above` |
    | otherwise | `impedance + current / u + power / u**2 + exponential * u**(exponent - 2)` |

    Above `low`, a `dropout` over 0 multiplies it by `(1 + tanh(500 (u - dropout))) / 2`.
    """

    low: Floats = column(float)
    v_min: Floats = column(float)
    v_max: Floats = column(float)
    lowest: Floats = column(float)
    below: Floats = column(float)
    below_per_u: Floats = column(float)
    above: Floats = column(float)
    impedance: Floats = column(float, 0)
    current: Floats = column(float, 0)
    power: Floats = column(float, 0)
    exponential: Floats = column(float, 0)
    exponent: Floats = column(float, 0)
    dropout: Floats = column(float, 0)


@dataclass(frozen=True, eq=False)
class Legs(ElementTable):
    """Each phase of a load or a generator. It draws `(P p(u) - j Q q(u)) v / base_volts**2` from `node` to `other`."""

    row: Ints = column(int)  # of the diagram's loads, whose factor scales it
    node: Ints = column(int)
    other: Ints = column(int)  # may be GROUND
    va: Complexes = column(complex)  # P + jQ drawn at u = 1; negative for generation
    base_volts: Floats = column(float)
    p_curve: Ints = column(int)  # rows of `Curves`
    q_curve: Ints = column(int)


class Lines(NamedTuple):
    """What switching and reconductoring need, and no solver reads."""

    ties: tuple[Element, ...] = ()  # closed, row by row with those of the network's switchgear
    charging: tuple[int, ...] = ()  # for each, the grounding that stands for it in the file's own network, or -1
    mutuals: tuple[tuple[float, float, float], ...] = ()  # each kV, and its lines' mean mutual R and X in ohm/km
    closed: tuple[Element, ...] = ()  # row by row with the network's switches


@dataclass(frozen=True, eq=False)
class Circuit:
    """`branches`, `shunts` and `sources` go row by row with the diagram's."""

    nodes: Nodes
    gauges: Gauges
    branches: tuple[Element, ...]
    sources: tuple[Source, ...]
    legs: Legs
    curves: Curves
    shunts: tuple[Shunt, ...] = ()
    groundings: tuple[Element, ...] = ()  # linear elements that are neither, such as the impedance of a load's neutral
    regulators: tuple[RegulatorControl, ...] = ()
    capacitor_controls: tuple[CapacitorControl, ...] = ()
    lines: Lines = field(default_factory=Lines)


class Script(NamedTuple):
    """The OpenDSS script that a network was read from, and what brings OpenDSS from there to the network."""

    path: str  # absolute
    disabled: Texts = ()  # what the user left out, and the controls and protection that are held
    load_mult: float = 1  # the script's own, which are in the network's loads
    gen_mult: float = 1
    tap_windings: tuple[int, ...] = ()  # for each tap, from 1
    stage_orders: tuple[tuple[int, ...], ...] = ()  # for each shunt, its steps in the order in which they come on
    year: int = 0  # to which its loads are grown
    sources: tuple[tuple[str, float], ...] = ()  # each one's label and pu
    shaped_sources: Texts = ()  # those whose voltage follows a shape of the script's in a series
    switched: tuple[
        tuple[str, int, bool], ...
    ] = ()  # by a SwtControl: the element, its terminal, and whether it is open
    partly_dead: tuple[tuple[int, int], ...] = ()  # load rows that have fewer legs than phases, and their phases
    added: Texts = ()  # objects that have names like those which an export gives
    files: Texts = ()  # all that it reads
    mended: bool = False  # whether it names a file by a path that leads nowhere as it stands
    spellings: tuple[tuple[str, str], ...] = ()  # each name that is not ASCII, and its bytes in the script, as Latin-1
    stub_ties: Texts = ()  # ties that it has no line for, since it leaves their switch at a stub such as "300_OPEN"


@dataclass(frozen=True, eq=False, repr=False)
class MultiphaseNetwork(Network):
    """Its `generators` are empty: generation is among the loads. A tap's element is given at its `position`."""

    circuit: Circuit = field(kw_only=True)
    script: Script | None = field(default=None, kw_only=True)

    @cached_property
    def hash(self) -> str:
        circuit, digest = self.circuit, hashlib.sha256(super().hash.encode())
        tables = (circuit.nodes, circuit.gauges, circuit.legs, circuit.curves)
        parts = (*circuit.branches, *circuit.groundings, *circuit.sources, *circuit.shunts)
        for columns in (*(table.columns().values() for table in tables), *parts):
            for values in columns:
                digest.update(values.tobytes() if isinstance(values, np.ndarray) else repr(values).encode())
        digest.update(repr((circuit.regulators, circuit.capacitor_controls)).encode())
        return digest.hexdigest()

    @cached_property
    def loop_count(self) -> int:
        """Branches between the same two buses are one where they are on different phases, as a bank's units are."""
        ends = zip(self.branches.from_node.tolist(), self.branches.to_node.tolist(), strict=True)
        between = defaultdict[frozenset[int], list[Element]](list)
        for pair, element in zip(ends, self.circuit.branches, strict=True):
            between[frozenset(pair)].append(element)
        paths = 0
        for buses, elements in between.items():
            if len(elements) == 1:
                paths += 1
                continue
            bus, phase = self.circuit.nodes.bus, self.circuit.nodes.phase
            taken = [
                frozenset(k for k in one.nodes.tolist() if k != GROUND and bus[k] == max(buses) and 1 <= phase[k] <= 3)
                for one in elements
            ]
            paths += max(map(taken.count, taken))
        return paths - self.node_count + len(self.sources)

    @cached_property
    def _node_at(self) -> dict[tuple[int, int], int]:
        nodes = self.circuit.nodes
        return {key: node for node, key in enumerate(zip(nodes.bus.tolist(), nodes.phase.tolist(), strict=True))}

    def phases_at(self, node: int) -> tuple[int, ...]:
        """Of a node of the diagram."""
        return tuple(phase for phase in THREE_PHASES if (node, phase) in self._node_at)

    def legs_of(self, port: Port) -> list[NodePair]:
        """Wye is from each phase to ground. Raises `LookupError` with a cause that users can read."""
        at = self.node_of(port.bus)
        if lacking := [phase for phase in port.phases if (at, phase) not in self._node_at]:
            has = ", ".join(map(str, self.phases_at(at))) or "none"
            raise LookupError(f"bus {port.bus} of {self.name} has no phase {lacking[0]} (it has {has})")
        nodes = [self._node_at[at, phase] for phase in port.phases]
        if port.connection == "wye":
            return [(node, GROUND) for node in nodes]
        if len(nodes) < 2:
            raise LookupError(f"bus {port.bus}: a delta connection needs two phases or three")
        return list(zip(nodes, [*nodes[1:], nodes[0]], strict=True))[: 1 if len(nodes) == 2 else None]

    def with_source_voltage(self, vm_pu: float) -> Self:
        sources = zip(self.circuit.sources, self.sources.vm_pu, strict=True)
        scaled = tuple(source._replace(volts=source.volts * (vm_pu / before)) for source, before in sources)
        diagram = replace(self.sources, vm_pu=np.full(len(self.sources), vm_pu))
        return replace(self, sources=diagram, circuit=replace(self.circuit, sources=scaled))

    def with_shunts_off(self, rows: Sequence[int]) -> Self:
        """Their own controls go too."""
        controls = tuple(one for one in self.circuit.capacitor_controls if one.shunt not in rows)
        shunts = super().with_shunts_off(rows).shunts
        return replace(self, shunts=shunts, circuit=replace(self.circuit, capacitor_controls=controls))

    def without_controls(self) -> Self:
        """With every tap and capacitor held where it is."""
        return replace(self, circuit=replace(self.circuit, regulators=(), capacitor_controls=()))

    def scaled(self, load_scale: Floats, generator_scale: Floats) -> Self:
        legs = replace(self.circuit.legs, va=self.circuit.legs.va * load_scale[self.circuit.legs.row])
        loads = super().scaled(load_scale, generator_scale).loads
        return replace(self, loads=loads, circuit=replace(self.circuit, legs=legs))

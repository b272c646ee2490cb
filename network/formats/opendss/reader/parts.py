"""The engine's linear elements, on its own node numbers, of which 0 is the ground."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes
from network.formats.opendss.reader.engine import Engine
from network.model.devices import THREE_PHASES

_DEFAULT_AMPERES, _DEFAULT_KVA = 400, 1000  # what the engine gives an element that states none
_REGULATOR_PERCENT_X = 1.0  # A transformer of ratio 1 with less is a regulator: an isolating one has several.


class Winding(NamedTuple):
    kv: float  # between phases; of a single-phase unit, across the winding
    delta: bool
    earthed: bool  # through a neutral impedance of its own


class TapChanger(NamedTuple):
    winding: int  # from 0
    ratio: float
    lowest: float
    highest: float
    steps: int

    @property
    def step(self) -> float:
        return (self.highest - self.lowest) / self.steps


@dataclass
class Part:
    """Its conductors go terminal by terminal."""

    label: str
    buses: list[str]  # of each terminal
    phases: int
    nodes: list[int]
    numbers: list[int]  # of each conductor's node at its bus, as in "650.1"
    opened: list[bool]
    y: Complexes
    amperes: float = np.inf  # the rating of the first terminal
    windings: list[Winding] = field(default_factory=list)
    tap: TapChanger | None = None
    untapped: Complexes | None = None
    stages: Complexes | None = None  # of a capacitor: `y` with each number of steps on
    step: int = 1
    stage_order: tuple[int, ...] = ()  # the steps, in the order in which they come on
    delta: bool = False

    @property
    def kind(self) -> str:
        return self.label.partition(".")[0]

    @property
    def width(self) -> int:
        return len(self.nodes) // len(self.buses)

    def conductors(self, terminal: int) -> range:
        return range(terminal * self.width, (terminal + 1) * self.width)

    @property
    def is_series(self) -> bool:
        """A second terminal that is all on the ground makes a shunt, whatever its bus is called."""
        return any(
            bus != self.buses[0] and any(self.nodes[k] for k in self.conductors(terminal))
            for terminal, bus in enumerate(self.buses)
        )

    def is_phase(self, conductor: int) -> bool:
        return self.numbers[conductor] in THREE_PHASES


def part_of(engine: Engine, label: str) -> Part:
    """Of the active element."""
    element = engine.element
    buses = [bus.partition(".")[0].lower() for bus in element.BusNames]
    nodes, numbers = element.NodeRef.tolist(), element.NodeOrder.tolist()
    return Part(label, buses, element.NumPhases, nodes, numbers, engine.open_conductors(), engine.admittance())


def linear_parts(engine: Engine, tapped: dict[str, int]) -> list[Part]:
    """`tapped` gives the winding, from 0, of each transformer that has a RegControl."""
    parts = []
    for label in engine.enabled("line", "reactor", "capacitor", "transformer"):
        part = part_of(engine, label)
        if part.kind == "transformer":
            _describe_transformer(engine, part, tapped.get(label))
        else:
            part.amperes = rated_amperes(engine, label)
            part.delta = part.kind != "line" and engine.text("conn") == "delta"
        parts.append(part)
    _find_untapped(engine, [part for part in parts if part.tap])
    _find_stages(engine, [part for part in parts if part.kind == "capacitor" and not part.is_series])
    return parts


def rated_amperes(engine: Engine, label: str) -> float:
    """Of the active element, which is no transformer. A default is no rating."""
    amperes = float(engine.element.NormalAmps)
    # A capacitor's or a reactor's default follows from its kvar.
    is_default = amperes == _DEFAULT_AMPERES or not label.startswith("line.")
    return amperes if amperes > 0 and (not is_default or engine.script.states(label, "normamps")) else np.inf


def _describe_transformer(engine: Engine, part: Part, tapped: int | None) -> None:
    unit, states = engine.circuit.Transformers, engine.script.states
    unit.Name = part.label.partition(".")[2]
    for winding in range(len(part.buses)):
        unit.Wdg = winding + 1
        part.windings.append(Winding(unit.kV, unit.IsDelta, unit.Rneut >= 0))
    unit.Wdg = 1
    kva = engine.number("normhkva") if states(part.label, "normhkva") else unit.kVA
    if kva > 0 and (kva != _DEFAULT_KVA or any(states(part.label, key) for key in ("kva", "kvas", "normhkva"))):
        part.amperes = kva / part.phases / (unit.kV / 3**0.5 if part.phases > 1 else unit.kV)
    is_level = len(part.windings) == 2 and part.windings[0][:2] == part.windings[1][:2]
    if tapped is None and is_level and unit.Xhl < _REGULATOR_PERCENT_X:
        unit.Wdg = 1
        tapped = 0 if unit.Tap != 1 else 1
    if tapped is not None:
        unit.Wdg = tapped + 1
        if unit.NumTaps > 0 and unit.MaxTap > unit.MinTap > 0:
            part.tap = TapChanger(tapped, unit.Tap, unit.MinTap, unit.MaxTap, unit.NumTaps)


def _find_untapped(engine: Engine, parts: list[Part]) -> None:
    """What no tap scales lies on the diagonal: the neutral's impedance, and the reactance against floating."""
    if not parts:
        return
    taps = [part.tap for part in parts if part.tap]
    far = [tap.lowest if tap.ratio > (tap.lowest + tap.highest) / 2 else tap.highest for tap in taps]
    _set_taps(engine, parts, far)
    for part, tap, ratio in zip(parts, taps, far, strict=True):
        engine.select(part.label)
        scale, at = (tap.ratio / ratio) ** 2, part.conductors(tap.winding)
        fixed = np.zeros(len(part.nodes), complex)
        fixed[at] = (engine.admittance().diagonal()[at] - scale * part.y.diagonal()[at]) / (1 - scale)
        part.untapped = np.diag(fixed)
    _set_taps(engine, parts, [tap.ratio for tap in taps])


def _set_taps(engine: Engine, parts: list[Part], ratios: list[float]) -> None:
    for part, ratio in zip(parts, ratios, strict=True):
        assert part.tap
        engine.edit(part.label, f"wdg={part.tap.winding + 1} tap={ratio!r}")
    engine.build()


def _find_stages(engine: Engine, parts: list[Part]) -> None:
    bank, found = engine.circuit.Capacitors, dict[str, list[Complexes]]()
    for part in parts:
        bank.Name = part.label.partition(".")[2]
        states = bank.States.tolist()
        part.stage_order = tuple(sorted(range(len(states)), key=lambda stage: not states[stage]))
        part.step = sum(map(bool, states))
        if all(part.opened[: part.phases]):  # as its control switches it off
            engine.element.Close(1, 0)
            part.step, part.opened = 0, engine.open_conductors()
        found[part.label] = [np.zeros_like(part.y)]

    def switch(part: Part, count: int) -> None:
        states = [int(stage in part.stage_order[:count]) for stage in range(len(part.stage_order))]
        engine.edit(part.label, f"states={states}")

    for count in range(1, max((len(part.stage_order) for part in parts), default=0) + 1):
        having = [part for part in parts if len(part.stage_order) >= count]
        for part in having:
            switch(part, count)
        engine.build()
        for part in having:
            engine.select(part.label)
            found[part.label].append(engine.admittance())
    for part in parts:
        switch(part, part.step)
        part.stages = np.array(found[part.label])
        part.y = part.stages[-1]


class Supply(NamedTuple):
    """A Vsource."""

    part: Part
    volts: Complexes  # behind each conductor
    kv: float  # between phases
    vm_pu: float
    va_degree: float


def supplies(engine: Engine, faults: list[str]) -> list[Supply]:
    found = []
    for label in engine.enabled("vsource"):
        part, kv, vm_pu = part_of(engine, label), engine.number("basekv"), engine.number("pu")
        count, angle = part.phases, engine.number("angle")
        to_ground = kv if count == 1 else kv / (2 * np.sin(np.pi / count))
        turn = {"p": -1, "n": 1, "z": 0}[engine.text("sequence")[0]] * 360 / count
        volts = np.zeros(len(part.nodes), complex)
        volts[:count] = 1e3 * to_ground * vm_pu * np.exp(1j * np.radians(angle + turn * np.arange(count)))
        if abs(engine.number("frequency") - engine.circuit.Solution.Frequency) > 1e-6:
            faults.append(engine.fault(label, "its frequency is not the circuit's; set DefaultBaseFrequency first"))
        elif abs(part.y - part.y.T).max() > 1e-9 * abs(part.y).max():
            faults.append(engine.fault(label, "a source whose Z2 differs from its Z1 is not modelled"))
        elif part.is_series:
            faults.append(engine.fault(label, "a source in series between two buses is not modelled"))
        elif not to_ground * vm_pu > 0:
            faults.append(engine.fault(label, "its basekv and pu must be above 0"))
        found.append(Supply(part, volts, to_ground * 3**0.5, vm_pu, angle))
    return found

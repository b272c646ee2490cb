"""What switching and reconductoring need to know of a script's lines: lengths, switches, and the ties when closed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from dss import DSSException

from network.arrays import Complexes
from network.formats.opendss.reader import diagram
from network.formats.opendss.reader.engine import Engine
from network.formats.opendss.reader.parts import Part, part_of, rated_amperes
from network.formats.opendss.reader.wiring import Wiring
from network.model import BOTH_ENDS, TO_END, Branches, Switchgear
from network.model.changes.switchable import mismatch
from network.model.changes.wires import mean_mutual, phase_conductors, pi_section
from network.model.multiphase import GROUND, Lines, MultiphaseNetwork

# By the engine's numbers for none, mi, kft, km, m, ft, in, cm and mm.
_KM = (np.nan, 1.609344, 0.3048, 1.0, 1e-3, 0.3048e-3, 0.0254e-3, 1e-5, 1e-6)
_MOST_IDLE_RATIO = 1.4  # of the voltages at a tie without load: more than regulators add, and less than √3
_STUB = "_open"  # The IEEE feeders leave a switch open by ending it at a bus "300_OPEN", in place of "300".


def with_lines(
    network: MultiphaseNetwork,
    engine: Engine,
    wiring: Wiring,
    parts: Sequence[Part],
    groundings: Sequence[Part],
    no_load: Complexes,
) -> MultiphaseNetwork:
    """`parts` are all the enabled elements. It closes the engine's ties, so it comes after all else."""
    assert network.script
    known = {part.label: part for part in parts}
    lines = [label for label in engine.labels if label.startswith("line.") and label not in network.script.disabled]
    km, own = dict[str, float](), dict[str, int]()
    for label in lines:
        km[label], is_switch = _length_km(engine, label)
        own |= {label: TO_END} if is_switch else {}
    own |= {label: terminal - 1 for label, terminal, _ in network.script.switched if label in km}
    rows = set(network.branches.label)
    shut = {label: end for label in lines if label not in rows and (end := _open_end(known.get(label))) is not None}
    stubs = _stubs([known[label] for label in own if label in rows], parts, wiring)
    ties = _placed([*_closed(engine, shut), *stubs.values()], wiring)
    links = diagram.links(ties, wiring, network.vn_kv)
    # One with an open or dead conductor has lost the data of that conductor, or could bring it to life.
    whole = {label for label in lines if label in rows and label not in stubs and _is_whole(known[label], wiring)}
    usable = whole | set(links.branches.label)
    own = {label: end for label, end in (own | shut).items() if label in usable}
    charging = {part.label: row for row, part in enumerate(groundings)}
    branches, tie_rows = (
        replace(table, length_km=np.array([km.get(one, np.nan) if one in usable else np.nan for one in table.label]))
        for table in (network.branches, links.branches)
    )
    gear = Switchgear(
        tie_rows,
        own=tuple(own.items()),
        not_lines=tuple(label for label in branches.label if label not in whole),
        unfit=tuple((part.label, cause) for part in ties if (cause := _mismatch(part, no_load))),
    )
    kept = Lines(links.elements, tuple(charging.get(part.label, -1) for part in ties), _mutuals(network, branches))
    added = tuple(part.label for part in stubs.values() if part.label in usable)
    return replace(
        network,
        branches=branches,
        switchgear=gear,
        frequency_hz=float(engine.circuit.Solution.Frequency),
        open_branches=(*(network.open_branches or ()), *added),
        circuit=replace(network.circuit, lines=kept),
        script=network.script._replace(stub_ties=added),
    )


def _length_km(engine: Engine, label: str) -> tuple[float, bool]:
    """And whether it is a switch, which has none. A length without a unit is in that of the line's code."""
    line = engine.circuit.Lines
    line.Name = label.partition(".")[2]
    length, unit, code = line.Length, line.Units, line.LineCode
    if line.IsSwitch:
        return np.nan, True
    if not unit and code:
        engine.circuit.LineCodes.Name = code
        unit = engine.circuit.LineCodes.Units
    return length * _KM[unit], False


def _open_end(part: Part | None) -> int | None:
    """None is a disabled line. A terminal is open if all its conductors are."""
    if part is None:
        return BOTH_ENDS
    ends = [end for end in range(2) if all(part.opened[k] for k in part.conductors(end))]
    return BOTH_ENDS if len(ends) == 2 else next(iter(ends), None)


def _closed(engine: Engine, labels: Collection[str]) -> list[Part]:
    for label in labels:
        element = engine.select(label)
        element.Enabled = True
        element.Close(1, 0)
        element.Close(2, 0)
    try:
        if labels:
            engine.build()
    except DSSException:  # The engine never had to make sense of a disabled line.
        return []
    found = []
    for label in labels:
        engine.select(label)
        found.append(replace(part_of(engine, label), amperes=rated_amperes(engine, label)))
    return found


def _stubs(switches: Sequence[Part], parts: Sequence[Part], wiring: Wiring) -> dict[str, Part]:
    """By the label of each switch that leads to a stub: a twin that leads to the bus after which the stub is named."""
    uses, found = Counter(bus for part in parts for bus in set(part.buses)), {}
    for part in switches:
        for end, stub in enumerate(part.buses):
            bus = stub.removesuffix(_STUB)
            if bus != stub and uses[stub] == 1 and bus in wiring.bus_node and bus not in part.buses:
                buses = [bus if k == end else own for k, own in enumerate(part.buses)]
                found[part.label] = replace(part, label=f"{part.label} (to {bus})", buses=buses)
    return found


def _placed(ties: Sequence[Part], wiring: Wiring) -> list[Part]:
    """Those whose conductors all end at live nodes, on the numbers that these had before any tie was closed."""
    node_at, found = {place: node for node, place in wiring.place.items()}, []
    for part in ties:
        places = [(part.buses[k // part.width], number) for k, number in enumerate(part.numbers)]
        if all(place in node_at or not place[1] for place in places):
            part = replace(part, nodes=[node_at.get(place, 0) for place in places])
            if _is_whole(part, wiring) and wiring.joins(part) and np.isfinite(part.y).all():
                found.append(part)
    return found


def _is_whole(part: Part, wiring: Wiring) -> bool:
    nodes = [wiring.index[node] for node in part.nodes if node]
    return not any(part.opened) and GROUND not in nodes and bool(wiring.nodes.phase[nodes].all())


def _mismatch(part: Part, no_load: Complexes) -> str | None:
    for one, other in zip(part.conductors(0), part.conductors(1), strict=True):
        start, end = no_load[[part.nodes[one], part.nodes[other]]] * 3**0.5 / 1e3
        degrees = float(np.angle(start * end.conjugate(), deg=True))
        if part.is_phase(one) and start * end and (cause := mismatch(abs(start), abs(end), degrees, _MOST_IDLE_RATIO)):
            return cause
    return None


def _mutuals(network: MultiphaseNetwork, branches: Branches) -> tuple[tuple[float, float, float], ...]:
    """Over the lines of each voltage that have several phases and no neutral of their own, weighted by length."""
    ohms, km = defaultdict[float, complex](complex), defaultdict[float, float](float)
    for row in np.flatnonzero(branches.length_km > 0).tolist():
        line, kv = network.circuit.branches[row], float(network.vn_kv[branches.from_node[row]])
        if 2 < len(line.nodes) == 2 * len(phase_conductors(network.circuit, line)):
            ohms[kv] += mean_mutual(pi_section(line)[0])
            km[kv] += float(branches.length_km[row])
    return tuple((kv, z.real / km[kv], z.imag / km[kv]) for kv, z in ohms.items())

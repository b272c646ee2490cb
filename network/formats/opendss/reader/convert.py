"""A compiled circuit as a `MultiphaseNetwork`."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from network.errors import InputError
from network.formats.faults import listed
from network.formats.limits import MAX_FAULTS, check_size
from network.formats.opendss.reader import controls, diagram
from network.formats.opendss.reader.engine import Engine
from network.formats.opendss.reader.lines import with_lines
from network.formats.opendss.reader.loads import Draw, draws, neutral_groundings
from network.formats.opendss.reader.parts import Part, linear_parts, supplies
from network.formats.opendss.reader.voltages import gauges, nameplate_kv
from network.formats.opendss.reader.wiring import Wiring
from network.model import UNSUPPLIED, Buses, Loads
from network.model.feeder_controls import CapacitorControl, RegulatorControl
from network.model.multiphase import GROUND, Circuit, Legs, MultiphaseNetwork, Script
from network.model.reading import NOT_READ, TableReading

_MODELLED = ("vsource", "line", "reactor", "capacitor", "transformer", "load", "generator", "pvsystem", "storage")
_CONTROLS = ("regcontrol", "capcontrol")
_PROTECTION = ("fuse", "relay", "recloser")
_METERS = ("monitor", "energymeter", "sensor")
_MEANINGS = dict.fromkeys((*_PROTECTION, "swtcontrol"), "held as the script leaves it") | dict.fromkeys(
    _METERS, NOT_READ
)
_MAX_SAME_NOTES = 5


def convert(engine: Engine, disable: Sequence[str]) -> MultiphaseNetwork:
    disabled = engine.disable(disable)
    counts = Counter(label.partition(".")[0] for label in engine.labels if engine.select(label).Enabled)
    unknown = [kind for kind in counts if kind not in (*_MODELLED, *_CONTROLS, *_MEANINGS)]
    cause = "this class of element is not modelled; leave it out with `disable`"
    _refuse([engine.fault(label, cause) for label in engine.enabled(*unknown)])
    check_size(engine.master, len(engine.base_kv), counts["line"] + counts["transformer"])
    held = _hold_timed_controls(engine)
    switched = tuple(_switched(engine, label) for label in held if label.startswith("swtcontrol."))

    engine.build()
    faults: list[str] = []
    feeds, drawn = supplies(engine, faults), draws(engine, faults)
    parts = linear_parts(engine, controls.tapped_windings(engine, faults))
    parts += neutral_groundings(engine, drawn)
    everything = (*parts, *(feed.part for feed in feeds), *(draw.part for draw in drawn))
    cause = "its admittance is not a number; look for an impedance, a kV or a power factor of 0"
    _refuse(faults + [engine.fault(part.label, cause) for part in everything if not np.isfinite(part.y).all()])
    wiring = Wiring(engine.base_kv, parts, feeds, drawn)
    if not wiring.bus_node:
        raise InputError(f"{engine.master}: no source is in service")

    joining, shunt_parts, groundings, opened = _sorted(parts, wiring)
    nameplate = nameplate_kv(wiring, joining, feeds)
    vn_kv = np.array([engine.base_kv[bus] or kv for bus, kv in zip(wiring.bus_node, nameplate, strict=True)])
    vn_kv = np.array([float(f"{kv:.14g}") for kv in vn_kv])  # The engine's division by √3 is undone exactly.
    links = diagram.links(joining, wiring, vn_kv)
    shunts, shunt_elements = diagram.shunts(shunt_parts, wiring, vn_kv)
    sources, source_elements = diagram.sources(feeds, wiring)
    loads, legs, curves = diagram.loads(drawn, wiring)
    regulators, switches = list[RegulatorControl](), list[CapacitorControl]()
    if engine.controls_on:
        shunt_rows = {part.label: controls.Row(row, part) for row, part in enumerate(shunt_parts)}
        regulators = controls.regulators(engine, wiring, links.tap_rows, faults)
        switches = controls.capacitor_controls(engine, wiring, shunt_rows, links.branch_rows, faults)
    elif any(counts[kind] for kind in _CONTROLS):
        engine.notes.append("the script sets ControlMode=off, so its taps and capacitors stay where it leaves them")
    _refuse(faults)

    rated_kv = list(zip(vn_kv.tolist(), nameplate, strict=True))
    no_load = engine.no_load_volts()
    circuit = Circuit(
        wiring.nodes,
        gauges(wiring, parts, feeds, rated_kv, no_load, engine.notes),
        links.elements,
        source_elements,
        legs,
        curves,
        shunt_elements,
        (*(diagram.element_of(part, wiring) for part in groundings), *wiring.anchors(parts, drawn)),
        tuple(regulators),
        tuple(switches),
    )
    acting = {one.label for one in regulators} | {one.label for one in switches}
    held += [label for label in engine.enabled(*_CONTROLS) if label not in acting]
    solution = engine.circuit.Solution
    script = Script(
        str(engine.master.resolve()),
        disabled=(*disabled, *held, *engine.enabled(*_PROTECTION)),
        load_mult=solution.LoadMult,
        gen_mult=solution.GenMult,
        tap_windings=tuple(row.part.tap.winding + 1 for row in links.tap_rows.values() if row.part.tap),
        stage_orders=tuple(part.stage_order for part in shunt_parts),
        year=solution.Year,
        sources=tuple((feed.part.label, feed.vm_pu) for feed in feeds),
        shaped_sources=tuple(one for one in engine.enabled("vsource") if engine.text("yearly") or engine.text("daily")),
        switched=switched,
        partly_dead=_partly_dead(drawn, loads, legs),
        added=tuple(label for label in engine.script.places if label.partition(".")[2].startswith("plan")),
        files=tuple(engine.script.files),
        mended=engine.script.mended,
        spellings=tuple(engine.script.spellings.items()),
    )
    out_of_service = [label for label in engine.labels if label.startswith(("line.", "transformer."))]
    opened += [label for label in out_of_service if not engine.select(label).Enabled]
    _note_what_is_dead(engine, wiring, drawn)
    _note_multipliers(engine, script)
    _refuse(controls.reversed_regulators(engine) if engine.controls_on else ())
    _note_tripping(engine, parts)
    network = MultiphaseNetwork(
        engine.circuit.Name,
        vn_kv,
        _buses(engine, wiring),
        links.branches,
        sources,
        loads,
        shunts,
        taps=links.taps,
        notes=_shortened(engine.notes),
        readings=_readings(engine, counts),
        open_branches=tuple(opened),
        circuit=circuit,
        script=script,
    )
    return with_lines(network, engine, wiring, everything, groundings, no_load)


def _refuse(faults: Sequence[str]) -> None:
    if faults:
        more = [f"and {len(faults) - MAX_FAULTS:,} more faults"] if len(faults) > MAX_FAULTS else []
        raise InputError(*faults[:MAX_FAULTS], *more)


def _hold_timed_controls(engine: Engine) -> list[str]:
    """Switch controls and clocks do the same at any load. They act once, and are then left out."""
    clocks = [label for label in engine.enabled("capcontrol") if engine.text("type") in ("time", "follow")]
    timed = [*engine.enabled("swtcontrol"), *clocks]
    if timed and engine.controls_on:
        with engine.without([label for label in engine.enabled(*_CONTROLS, *_PROTECTION) if label not in timed]):
            engine.settle()
    if clocks:
        engine.notes.append(f"capacitors under a clock stay as they are at the script's own hour: {listed(clocks)}")
    for label in timed:
        engine.select(label).Enabled = False
    return timed


def _switched(engine: Engine, control: str) -> tuple[str, int, bool]:
    engine.select(control)
    label, terminal = engine.text("switchedobj"), int(engine.number("switchedterm"))
    return label, terminal, bool(engine.select(label).IsOpen(terminal, 0))


def _partly_dead(drawn: Sequence[Draw], loads: Loads, legs: Legs) -> tuple[tuple[int, int], ...]:
    phases, live = {draw.label: len(draw.legs) for draw in drawn}, Counter(legs.row.tolist())
    return tuple((row, phases[label]) for row, label in enumerate(loads.label) if phases[label] != live[row])


def _sorted(parts: Sequence[Part], wiring: Wiring) -> tuple[list[Part], list[Part], list[Part], list[str]]:
    """Branches, shunts, all else that touches a live node, and the labels of open branches."""
    joining, shunts, groundings, opened = [], [], [], []
    for part in parts:
        if wiring.joins(part):
            joining.append(part)
            continue
        if part.is_series and any(part.opened):
            opened.append(part.label)
        on_phases = any(part.is_phase(k) and part.nodes[k] in wiring.energised for k in part.conductors(0))
        if part.kind in ("capacitor", "reactor") and not part.is_series and on_phases:
            shunts.append(part)
        elif any(node != GROUND for node in wiring.nodes_of(part)):
            if part.stages is not None:
                part.y = part.stages[part.step]
            groundings.append(part)
    return joining, shunts, groundings, opened


def _buses(engine: Engine, wiring: Wiring) -> Buses:
    names = list(engine.base_kv)
    x, y = np.array([engine.script.coordinates.get(name, (np.nan, np.nan)) for name in names]).T
    nodes = np.array([wiring.bus_node.get(name, UNSUPPLIED) for name in names])
    return Buses(id=tuple(map(diagram.bus_id, names)), node=nodes, x=x, y=y)


def _note_what_is_dead(engine: Engine, wiring: Wiring, drawn: Sequence[Draw]) -> None:
    if buses := [bus for bus in engine.base_kv if bus not in wiring.bus_node]:
        engine.notes.append(f"no source reaches {len(buses):,} of the buses, which are left out: {listed(buses)}")
    if phases := wiring.dead_phases():
        engine.notes.append(f"no source reaches {len(phases):,} of the other buses' phases: {listed(phases)}")
    dead = [(draw, sum(wiring.energised.isdisjoint(leg) for leg in draw.legs)) for draw in drawn]
    if labels := [draw.label for draw, count in dead if count and draw.va]:
        kw = sum(abs(draw.va.real) * count for draw, count in dead) / 1e3
        engine.notes.append(f"{kw:,.1f} kW of load or generation is not supplied: {listed(labels)}")
    if unrated := [bus for bus in wiring.bus_node if not engine.base_kv[bus]]:
        engine.notes.append(
            f"the script gives no voltage base to {len(unrated):,} of the buses, which take the rated voltage of the "
            f"source or the transformer that feeds them"
        )


def _note_multipliers(engine: Engine, script: Script) -> None:
    for name, factor, what in (("LoadMult", script.load_mult, "loads"), ("GenMult", script.gen_mult, "generators")):
        if factor != 1:
            engine.notes.append(f"the script's {name} of {factor:g} is in its {what}; a study's factors come on top")
    if year := engine.circuit.Solution.Year:
        engine.notes.append(f"the script's loads are grown to its Year={year}; a study's factors come on top")


def _note_tripping(engine: Engine, parts: Sequence[Part]) -> None:
    """It solves the circuit, so it comes last."""
    if not (engine.controls_on and any(engine.enabled(*_PROTECTION))):
        return
    switched = {engine.text("switchedobj") for _ in engine.enabled(*_PROTECTION)}
    engine.settle()
    watched = (part for part in parts if part.label in switched and engine.select(part.label))
    if tripped := [part.label for part in watched if engine.open_conductors() != part.opened]:
        engine.notes.append(
            f"in OpenDSS, protection would switch these at the script's own load; here they stay: {listed(tripped)}"
        )


def _shortened(notes: Sequence[str]) -> tuple[str, ...]:
    """A script can earn a note on each of its lines."""
    distinct = list(dict.fromkeys(notes))
    on_lines = [note for note in distinct if ": line " in note]
    dropped = set(on_lines[_MAX_SAME_NOTES:])
    more = [f"and {len(dropped):,} more remarks on single lines"] if dropped else []
    return (*on_lines[:_MAX_SAME_NOTES], *more, *(note for note in distinct if ": line " not in note))


def _readings(engine: Engine, counts: Counter[str]) -> tuple[TableReading, ...]:
    meanings = [(kind, f"{count:,}, {_MEANINGS.get(kind, 'read')}") for kind, count in counts.items()]
    meanings += [(name, f"{count:,}, skipped") for name, count in engine.script.skipped.items()]
    return (TableReading("script", engine.master.name, tuple(meanings)),)

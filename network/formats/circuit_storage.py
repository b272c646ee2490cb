"""An unbalanced network's circuit as JSON data. Its arrays are compressed, since a feeder has millions of numbers."""

import base64
import zlib
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from network.formats.document import Document, MutableDocument
from network.formats.limits import MAX_UNPACKED_BYTES
from network.model.devices import Port
from network.model.feeder_controls import CapacitorControl, RegulatorControl
from network.model.multiphase import (
    GROUND,
    Circuit,
    Curves,
    Element,
    Gauges,
    Legs,
    Lines,
    MultiphaseNetwork,
    Nodes,
    Shunt,
    Source,
)
from network.model.table import ElementTable

_TABLES: dict[str, type[ElementTable]] = {"nodes": Nodes, "gauges": Gauges, "legs": Legs, "curves": Curves}
_STORED_AS = {int: "<i8", float: "<f8", complex: "<c16", bool: "?"}


def circuit_document(circuit: Circuit) -> MutableDocument:
    document: MutableDocument = {}
    for name in _TABLES:
        table = getattr(circuit, name)
        document[name] = {
            spec.name: _packed([getattr(table, spec.name)], spec.metadata["kind"]) for spec in fields(table)
        }
    return document | {
        "branches": _elements_document(circuit.branches),
        "groundings": _elements_document(circuit.groundings),
        "sources": [
            {"nodes": one.nodes.tolist(), "y": _packed([one.y], complex), "volts": _packed([one.volts], complex)}
            for one in circuit.sources
        ],
        "shunts": [
            {"nodes": one.nodes.tolist(), "y": _packed([one.y], complex), "port": listed(one.port)}
            for one in circuit.shunts
        ],
        "regulators": [
            record(one._replace(ldc=0)) | {"ldc": [one.ldc.real, one.ldc.imag]} for one in circuit.regulators
        ],
        "capacitor_controls": [record(one) for one in circuit.capacitor_controls],
        "lines": {
            "ties": _elements_document(circuit.lines.ties),
            "charging": listed(circuit.lines.charging),
            "mutuals": listed(circuit.lines.mutuals),
            "closed": _elements_document(circuit.lines.closed),
        },
    }


def circuit_from(document: Document) -> Circuit:
    tables: dict[str, Any] = {
        name: kind(**{spec.name: _unpacked(document[name][spec.name], spec.metadata["kind"]) for spec in fields(kind)})
        for name, kind in _TABLES.items()
    }
    sources, shunts = [], []
    for one in document["sources"]:
        nodes = np.array(one["nodes"], np.int64)
        y, volts = _unpacked(one["y"], complex), _unpacked(one["volts"], complex)
        sources.append(Source(nodes, y.reshape(len(nodes), len(nodes)), volts.reshape(nodes.shape)))
    for one in document["shunts"]:
        nodes = np.array(one["nodes"], np.int64)
        y = _unpacked(one["y"], complex).reshape(-1, len(nodes), len(nodes))
        shunts.append(Shunt(nodes, y, Port(*tupled(one["port"]))))
    regulators = [
        RegulatorControl(**fields_of(one))._replace(ldc=complex(*one["ldc"])) for one in document["regulators"]
    ]
    return Circuit(
        **tables,
        branches=_elements_from(document["branches"]),
        groundings=_elements_from(document["groundings"]),
        sources=tuple(sources),
        shunts=tuple(shunts),
        regulators=tuple(regulators),
        capacitor_controls=tuple(CapacitorControl(**fields_of(one)) for one in document["capacitor_controls"]),
        lines=_lines_from(document["lines"]) if "lines" in document else Lines(),
    )


def _lines_from(stored: Document) -> Lines:
    mutuals = tuple((float(kv), float(r), float(x)) for kv, r, x in stored["mutuals"])
    charging = tuple(map(int, stored["charging"]))
    return Lines(_elements_from(stored["ties"]), charging, mutuals, _elements_from(stored["closed"]))


def check_indices(network: MultiphaseNetwork) -> None:
    """Compiled code checks no bounds, so a changed index must not reach it. Raises `ValueError`."""
    circuit, taps = network.circuit, network.taps
    count, legs, gauges = len(circuit.nodes), circuit.legs, circuit.gauges
    for name in ("branches", "shunts", "sources"):
        if len(getattr(circuit, name)) != len(getattr(network, name)):
            raise ValueError(f"the circuit's {name} are not the diagram's")
    script = network.script
    if script and (len(script.tap_windings), len(script.stage_orders)) != (len(taps), len(network.shunts)):
        raise ValueError("the script's taps and shunts are not the diagram's")
    parts: list[Element | Shunt | Source] = [*circuit.branches, *circuit.groundings, *circuit.shunts, *circuit.sources]
    lines, ties = circuit.lines, network.switchgear.ties
    if (len(lines.ties), len(lines.charging), len(lines.closed)) != (len(ties), len(ties), len(network.switches)):
        raise ValueError("the circuit's ties and switches are not the diagram's")
    parts += [*lines.ties, *lines.closed]
    within(np.concatenate([legs.other, gauges.other, *(part.nodes for part in parts)]), count, GROUND)
    within(np.concatenate([legs.node, gauges.node]), count)
    ends = (network.branches.from_node, network.branches.to_node, network.loads.node, network.shunts.node)
    within(np.concatenate([circuit.nodes.bus, gauges.bus, network.sources.node, *ends]), network.node_count)
    within(legs.row, len(network.loads))
    within(np.concatenate([legs.p_curve, legs.q_curve]), len(circuit.curves))
    within(taps.branch, len(circuit.branches))
    within(taps.end, 2)
    for shunt, step, max_step in zip(circuit.shunts, network.shunts.step, network.shunts.max_step, strict=True):
        if not 0 <= step <= max_step == len(shunt.y) - 1:
            raise ValueError("a shunt's step is out of range")
    for regulator in circuit.regulators:
        within([regulator.tap], len(taps))
        within(np.reshape([*regulator.volts, regulator.local or regulator.volts[0]], (-1, 2)), count, GROUND)
        conductors = np.reshape(regulator.conductors, len(regulator.volts))
        within(conductors, len(circuit.branches[taps.branch[regulator.tap]].nodes))
    for control in circuit.capacitor_controls:
        within([control.shunt], len(circuit.shunts))
        within([control.branch], len(circuit.branches), -1 if control.sensed == "voltage" else 0)
        within(np.reshape([*control.volts, *control.override_volts], (-1, 2)), count, GROUND)
        within(control.conductors, len(circuit.branches[control.branch].nodes) if control.branch >= 0 else 0)


def within(indices: Any, count: int, least: int = 0) -> None:
    values = np.asarray(indices)
    if values.size and (values.dtype.kind != "i" or values.min() < least or values.max() >= count):
        raise ValueError("an index is out of range")


def _elements_document(elements: Sequence[Element]) -> MutableDocument:
    def joined(column: Callable[[Element], Any], kind: type) -> str:
        return _packed([values for one in elements if (values := column(one)) is not None], kind)

    return {
        "size": joined(lambda one: [len(one.nodes)], int),
        "nodes": joined(lambda one: one.nodes, int),
        "y": joined(lambda one: one.y, complex),
        "terminal": joined(lambda one: one.terminal, int),
        "rated": joined(lambda one: one.rated, bool),
        "has_untapped": joined(lambda one: [one.untapped is not None], bool),
        "untapped": joined(lambda one: one.untapped, complex),
    }


def _elements_from(stored: Document) -> tuple[Element, ...]:
    size, has_untapped = _unpacked(stored["size"], int), _unpacked(stored["has_untapped"], bool)

    def pieces(name: str, kind: type, lengths: np.ndarray) -> list[np.ndarray]:
        values, ends = _unpacked(stored[name], kind), np.cumsum(lengths).tolist()
        if (lengths < 0).any() or len(values) != lengths.sum():
            raise ValueError(f"the circuit's {name} have the wrong length")
        return [values[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    columns = zip(
        pieces("nodes", int, size),
        pieces("y", complex, size**2),
        pieces("terminal", int, size),
        pieces("rated", bool, size),
        pieces("untapped", complex, size**2 * has_untapped),
        strict=True,
    )
    return tuple(
        Element(
            nodes, y.reshape(n := len(nodes), n), terminal, rated, untapped.reshape(n, n) if len(untapped) else None
        )
        for nodes, y, terminal, rated, untapped in columns
    )


def _packed(arrays: Sequence[Any], kind: type) -> str:
    data = b"".join(np.asarray(values, _STORED_AS[kind]).tobytes() for values in arrays)
    return base64.b64encode(zlib.compress(data)).decode()


def _unpacked(text: str, kind: type) -> np.ndarray:
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(base64.b64decode(text), MAX_UNPACKED_BYTES)
    except zlib.error as error:
        raise ValueError("an array of the circuit is damaged") from error
    if not stream.eof:
        raise ValueError("an array of the circuit is cut short, or too large")
    return np.frombuffer(data, _STORED_AS[kind]).astype(kind)


def listed(value: Any) -> Any:
    return [listed(one) for one in value] if isinstance(value, tuple) else value


def tupled(value: Any) -> Any:
    return tuple(tupled(one) for one in value) if isinstance(value, list | tuple) else value


def record(named_tuple: Any) -> MutableDocument:
    return {name: listed(value) for name, value in named_tuple._asdict().items()}


def fields_of(stored: Document) -> dict[str, Any]:
    return {name: tupled(value) for name, value in dict(stored).items()}

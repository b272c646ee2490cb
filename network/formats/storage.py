"""A network as plain JSON data, so that a stored result needs no other file."""

import json
import math
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from network import model
from network.formats.circuit_storage import check_indices, circuit_document, circuit_from, fields_of, record, within
from network.formats.document import Document, MutableDocument
from network.model import Network, Switchgear
from network.model.conductor import Conductor
from network.model.multiphase import MultiphaseNetwork, Script
from network.model.reading import TableReading
from network.model.table import ElementTable

_Table = TypeVar("_Table", bound=ElementTable)
_TABLES: dict[str, type[ElementTable]] = {
    "buses": model.Buses,
    "branches": model.Branches,
    "sources": model.Sources,
    "loads": model.Loads,
    "shunts": model.Shunts,
    "generators": model.Generators,
    "taps": model.Taps,
}


def network_document(network: Network) -> MutableDocument:
    """Complex columns are pairs of lists, real and imaginary. NaN and infinity are text, which JSON can hold."""
    tables = {name: _columns(getattr(network, name)) for name in _TABLES}
    head = {"name": network.name, "hash": network.hash, "vn_kv": _listed(network.vn_kv), "notes": list(network.notes)}
    read: MutableDocument = {"readings": network.readings or None, "open_branches": network.open_branches}
    read = {key: json.loads(json.dumps(value)) for key, value in read.items() if value is not None}
    read |= _switching(network)
    if isinstance(network, MultiphaseNetwork):
        read |= {"circuit": circuit_document(network.circuit), "script": network.script and record(network.script)}
    return {**head, **tables, "pandapower_json": network.pandapower_json, **read}


def network_from(document: Document) -> Network:
    """Raises `KeyError`, `TypeError` or `ValueError` if the document is damaged."""
    tables: dict[str, Any] = {name: _table(kind, document[name]) for name, kind in _TABLES.items()}
    notes, net = tuple(map(str, document["notes"])), document["pandapower_json"]
    if "circuit" in document:
        script = Script(**fields_of(document["script"])) if document["script"] else None
        tables |= {"circuit": circuit_from(document["circuit"]), "script": script}
    network = (MultiphaseNetwork if "circuit" in document else Network)(
        str(document["name"]),
        document["vn_kv"],
        **tables,
        notes=notes,
        pandapower_json=net,
        readings=tuple(map(TableReading.from_stored, document.get("readings", ()))),
        open_branches=tuple(map(str, document["open_branches"])) if "open_branches" in document else None,
        **_switching_from(document),
    )
    # Compiled code checks no bounds, so a changed index must not reach it.
    indexed = network.tables.values()
    nodes = [values for table in indexed for name, values in table.columns().items() if name.endswith("node")]
    if any(((values < model.UNSUPPLIED) | (values >= network.node_count)).any() for values in nodes):
        raise ValueError("a node number is out of range")
    _check_switching(network)
    if isinstance(network, MultiphaseNetwork):
        check_indices(network)
    return network


def _switching(network: Network) -> MutableDocument:
    gear = network.switchgear
    stored: MutableDocument = {
        "switchgear": record(gear) | {"ties": _columns(gear.ties)},
        "frequency_hz": network.frequency_hz,
    }
    if len(network.switches):
        stored["switches"] = _columns(network.switches)
    if network.conductors:
        stored["conductors"] = [[row, *map(_finite, conductor)] for row, conductor in network.conductors]
    return stored


def _switching_from(document: Document) -> dict[str, Any]:
    """A network that was stored before ties were read has none."""
    if "switchgear" not in document:
        return {}
    gear = fields_of(document["switchgear"])
    gear["ties"] = _table(model.Branches, gear["ties"])
    return {
        "switchgear": Switchgear(**gear),
        "frequency_hz": float(document["frequency_hz"]),
        "switches": _table(model.Switches, document.get("switches", {})),
        "conductors": tuple(
            (int(row), Conductor(str(name), float(r), float(x), float(max_i), *rest))
            for row, name, r, x, max_i, *rest in document.get("conductors", ())
        ),
    }


def _check_switching(network: Network) -> None:
    gear, switches = network.switchgear, network.switches
    buses = [row for _, *rows in gear.couplers for row in rows] + [row for _, rows in gear.buses_of for row in rows]
    within(buses, len(network.buses))
    within([*switches.branch, *(row for row, _ in network.conductors)], len(network.branches))
    within([*switches.opens_at, *(end for _, end in gear.own)], model.BOTH_ENDS + 1)
    within([*gear.ties.from_node, *gear.ties.to_node, *switches.from_node, *switches.to_node], network.node_count)


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _columns(table: ElementTable) -> MutableDocument:
    columns = table.hashed_columns() | table.extra_columns() | table.unsolved_columns()
    return {name: _listed(values) for name, values in columns.items()}


def _listed(values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype.kind == "c":
        return [_listed(values.real), _listed(values.imag)]
    return list(map(_finite, values.tolist()))


def _table(kind: type[_Table], stored: Document) -> _Table:
    columns = dict(stored)
    for spec in fields(kind):
        if spec.metadata["kind"] is complex and spec.name in stored:
            real, imaginary = np.array(stored[spec.name], float)
            columns[spec.name] = values = real.astype(complex)
            values.imag = imaginary
    return kind(**columns)

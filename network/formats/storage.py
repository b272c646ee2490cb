"""A network as plain JSON data, so that a stored result needs no other file."""

import json
import math
from dataclasses import fields
from typing import Any

import numpy as np

from network import model
from network.formats.circuit_storage import check_indices, circuit_document, circuit_from, fields_of, record
from network.formats.document import Document, MutableDocument
from network.model import Network
from network.model.multiphase import MultiphaseNetwork, Script
from network.model.reading import TableReading
from network.model.table import ElementTable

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
    )
    # Compiled code checks no bounds, so a changed index must not reach it.
    nodes = [
        values for table in network.tables.values() for name, values in table.columns().items() if name.endswith("node")
    ]
    if any(((values < model.UNSUPPLIED) | (values >= network.node_count)).any() for values in nodes):
        raise ValueError("a node number is out of range")
    if isinstance(network, MultiphaseNetwork):
        check_indices(network)
    return network


def _columns(table: ElementTable) -> MutableDocument:
    return {name: _listed(values) for name, values in (table.hashed_columns() | table.extra_columns()).items()}


def _listed(values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype.kind == "c":
        return [_listed(values.real), _listed(values.imag)]
    return [value if math.isfinite(value) else str(value) for value in values.tolist()]


def _table(kind: type[ElementTable], stored: Document) -> ElementTable:
    columns = dict(stored)
    for spec in fields(kind):
        if spec.metadata["kind"] is complex and spec.name in stored:
            real, imaginary = np.array(stored[spec.name], float)
            columns[spec.name] = values = real.astype(complex)
            values.imag = imaginary
    return kind(**columns)

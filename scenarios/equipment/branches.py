"""Naming a network's branches, and telling its lines from its transformers and switches."""

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from network.arrays import Bools, Ints
from network.model import BusId, Network
from network.model.changes import branch_row
from network.model.phases import is_primary
from scenarios.documents.fields import refuse, repeated

LABELS_SCHEMA = {"type": "array", "items": {"type": "string"}}


def labels_in(given: object) -> tuple[str, ...]:
    """Raises `ValueError` unless it is a list of labels."""
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise ValueError(f"must be a list of branches' labels, not {repr(given)[:60]}")
    labels = list(given)
    wrong = (one for one in labels if not isinstance(one, str))
    refuse(f'a branch is named by its label, such as "line 12", not by {repr(one)[:60]}' for one in wrong)
    return tuple(map(str, labels))


def _all_or_labels(given: object) -> str | tuple[str, ...]:
    if not isinstance(given, str):
        return labels_in(given)
    if given.strip().lower() != "all":
        raise ValueError(f'must be "all" or a list of branches\' labels, not {repr(given)[:60]}')
    return "all"


AS_IT_IS = PlainSerializer(lambda value: value)
AllOrBranches = Annotated[
    Literal["all"] | tuple[str, ...],
    PlainValidator(_all_or_labels),
    AS_IT_IS,
    WithJsonSchema({"anyOf": [{"const": "all"}, LABELS_SCHEMA]}),
]


def row_of(network: Network, name: str) -> int:
    """Raises `LookupError` with a cause that users can read."""
    if name in (network.open_branches or ()) and name not in network.branches.label:
        raise LookupError(f"{name} is open, and the study cannot close it")
    return branch_row(network, name)


def rows_of(network: Network, names: Iterable[str], place: str, faults: list[str]) -> list[int]:
    """Adds a line to `faults` for each name that is unknown or repeated."""
    found = []
    for name in names:
        try:
            found.append(row_of(network, name))
        except LookupError as error:
            faults.append(f"{place}: {error}")
    faults += repeated(f"{place}:", (network.branches.label[row] for row in found))
    return list(dict.fromkeys(found))


def end_nodes(network: Network) -> Ints:
    """`[end, branch]`: the nodes that each joins when it is closed."""
    ends, switches = np.array([network.branches.from_node, network.branches.to_node]), network.switches
    ends[:, switches.branch] = switches.from_node, switches.to_node
    return ends


def buses_of(network: Network, row: int) -> list[BusId]:
    """At a branch's two ends: of fused buses the first, and none at a star point or a loose end."""
    found = (np.flatnonzero(network.buses.node == node) for node in end_nodes(network)[:, row])
    return [network.bus_ids[rows[0]] for rows in found if len(rows)]


def has_switch(network: Network) -> Bools:
    """For each branch, whether its file gives it a switch or has it open."""
    labels = {*dict(network.switchgear.own), *(network.open_branches or ())}
    return np.array([label in labels for label in network.branches.label], bool)


def is_line(network: Network) -> Bools:
    """For each branch, whether it is a line or a cable between two buses."""
    branches, ends = network.branches, end_nodes(network)
    others = set(network.switchgear.not_lines)
    line = np.array([label not in others for label in branches.label], bool) & (branches.ratio == 1)
    line &= network.vn_kv[ends[0]] == network.vn_kv[ends[1]]
    line[network.taps.branch] = False
    return np.asarray(line & np.isin(ends, network.buses.node).all(axis=0))


def is_primary_line(network: Network) -> Bools:
    """Where lines have lengths, a switch without one is taken to be no line."""
    switched, known = has_switch(network), ~np.isnan(network.branches.length_km)
    primary = is_primary(network)  # type: ignore[arg-type]  # It reads only the single-line diagram.
    return np.asarray(is_line(network) & primary[end_nodes(network)[0]] & ~(switched & ~known & known.any()))

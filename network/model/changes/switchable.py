"""Which of a network's elements can be switched, and the form of the network in which each has a row."""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal, cast

import numpy as np

from network.arrays import Ints
from network.errors import suggestion
from network.model.balanced import BOTH_ENDS, AnyNetwork, Network, Switches
from network.model.changes.busbars import unfused, with_ties_closed
from network.model.changes.rebuilding import Changes, rebuilt
from network.model.changes.wires import with_tie_elements
from network.model.graph import ROOT, spanning_tree
from network.model.multiphase import GROUND, MultiphaseNetwork

_ALL_PHASES = 0b111
_MOST_DEGREES = 15  # Vector groups differ by multiples of 30°, and substations of one grid by far less.
_MOST_KV_RATIO = 1.1  # Ratings such as 20 and 21 kV are one level.


def ties(network: Network) -> tuple[str, ...]:
    """The labels of the open branches that could be closed, since both their ends are supplied and match."""
    if len(switches := network.switches):
        return tuple(label for label, closed in zip(switches.label, switches.closed, strict=True) if not closed)
    unfit = _mismatches(network)
    return tuple(label for label in network.switchgear.ties.label if label not in unfit)


def with_switches(network: AnyNetwork, switchable: Literal["all"] | Sequence[str] | None = None) -> AnyNetwork:
    """The same network, in which every switchable element has a row in `branches` and one in `switches`.

    None stands for the file's own switches and open branches, and "all" adds every line. Ties follow the other rows,
    and then come the switches that had fused two buses.
    Raises `LookupError`, with a cause that users can read, for a label that cannot be switched.
    """
    if len(network.switches):
        raise ValueError(f"{network.name} has its switches already")
    chosen, notes = _chosen(network, switchable)
    gear = network.switchgear
    opens_at, open_labels = dict(gear.own), chosen.intersection(gear.ties.label)
    meshed = unfused(with_ties_closed(network, chosen), chosen)
    branches = meshed.branches
    rows = np.array([row for row, label in enumerate(branches.label) if label in chosen], np.int64)
    table = branches.take(rows)
    closed = np.array([label not in open_labels for label in table.label], np.int64)
    switches = Switches(
        label=table.label,
        branch=rows,
        from_node=table.from_node,
        to_node=table.to_node,
        closed=np.ones(len(rows), np.int64),
        closed_in_file=closed,
        opens_at=np.array([opens_at.get(label, BOTH_ENDS) for label in table.label]),
        y_from=table.y_from,
        y_to=table.y_to,
    )
    meshed = replace(
        meshed,
        switches=switches,
        notes=(*network.notes, *notes),
        open_branches=tuple(label for label in network.open_branches or () if label not in open_labels),
    )
    if isinstance(network, MultiphaseNetwork):
        circuit = with_tie_elements(network, chosen)
        lines = circuit.lines._replace(closed=tuple(circuit.branches[row] for row in rows))
        meshed = cast(AnyNetwork, replace(cast(MultiphaseNetwork, meshed), circuit=replace(circuit, lines=lines)))
    return rebuilt(meshed, Changes(tuple(np.flatnonzero(closed == 0).tolist())))


def switch_phases(network: Network) -> Ints:
    """For each row of `branches`, the phases that it carries when it is closed: 1, 2 and 4 for phases 1, 2 and 3.

    They are those of its from end, which a transformer can number otherwise than its to end.
    """
    masks = np.full(len(network.branches), _ALL_PHASES)
    if isinstance(network, MultiphaseNetwork):
        phase = network.circuit.nodes.phase
        for row, element in enumerate(network.circuit.branches):
            own = set(phase[element.nodes[(element.terminal == 0) & (element.nodes != GROUND)]].tolist())
            # A further winding has a row, but no element, of its own.
            masks[row] = sum(1 << k - 1 for k in own & {1, 2, 3}) if len(element.nodes) else masks[row - 1]
    return masks


def changes_digest(network: Network) -> str:
    """SHA-256 of what switching and reconductoring read, and `Network.full_hash` leaves out."""
    gear = network.switchgear
    digest = hashlib.sha256(repr((gear[1:], float(network.frequency_hz))).encode())
    for values in (network.branches.length_km, *gear.ties.columns().values()):
        digest.update(repr(values.tolist() if isinstance(values, np.ndarray) else values).encode())
    if isinstance(network, MultiphaseNetwork):
        for tie in network.circuit.lines.ties:
            digest.update(tie.nodes.tobytes() + tie.y.tobytes())
    return digest.hexdigest()


def branch_row(network: Network, name: str) -> int:
    """The row of a branch, by its label in any case, or as "7-8" or "8-7". Raises a readable `LookupError`."""
    labels = network.branches.label
    return labels.index(_past_stub(network, _label(name, dict.fromkeys(labels), network.name), labels))


def _past_stub(network: Network, label: str, labels: Collection[str]) -> str:
    """A switch that a script leaves at a stub stands for its tie, if that is among the `labels`."""
    stub_ties = network.script.stub_ties if isinstance(network, MultiphaseNetwork) and network.script else ()
    return next((tie for tie in stub_ties if tie.startswith(f"{label} (to ") and tie in labels), label)


def _label(name: str, labels: Collection[str], place: str) -> str:
    if name in labels:
        return name
    known = {label.casefold(): label for label in labels}
    plain = " ".join(name.casefold().split())
    ends, repeat = re.findall(r"^(?:branch )?(.*?)( \(\d+\))?$", plain)[0]
    turned = [f"{ends[at + 1 :]}-{ends[:at]}" for at, sign in enumerate(ends) if sign == "-"]
    for spelling in (plain, *(f"branch {pair}{repeat}" for pair in (ends, *turned)), f"line.{plain}"):
        if spelling in known:
            return known[spelling]
    hint = suggestion(plain, labels) or suggestion(f"branch {plain}", labels)
    raise LookupError(f"{name} is no branch of {place}{hint or f' (they have names like {next(iter(labels), None)})'}")


def _chosen(network: Network, switchable: Literal["all"] | Sequence[str] | None) -> tuple[set[str], list[str]]:
    """The labels, and notes on ties that are left out."""
    gear, branches, unfit = network.switchgear, network.branches, _mismatches(network)
    at_buses = np.isin(branches.from_node, network.buses.node) & np.isin(branches.to_node, network.buses.node)
    joining = {*compress(branches.label, at_buses), *gear.ties.label, *(label for label, *_ in gear.couplers)}
    own = {*gear.ties.label, *(label for label, _ in gear.own)} & joining
    able = own | (joining - set(gear.not_lines))
    if switchable is None or switchable == "all":
        notes = [f"{label} stays open, since {cause}" for label, cause in unfit.items()]
        stuck = [label for label in network.open_branches or () if label not in able]
        for cause in dict.fromkeys(causes := [_obstacle(network, label) for label in stuck]):
            first, *more = compress(stuck, (one == cause for one in causes))
            notes.append(f"{first} stays open, since {cause}" + (f"; so do {len(more):,} more" if more else ""))
        return (able if switchable else own) - unfit.keys(), notes
    known = dict.fromkeys((*branches.label, *(label for label, _ in gear.own), *(network.open_branches or ())))
    named = (
        _label(name, known, network.name) for name in ([switchable] if isinstance(switchable, str) else switchable)
    )
    chosen = [_past_stub(network, label, known) for label in named]
    for label in chosen:
        if label in unfit:
            raise LookupError(f"{label} cannot be closed, since {unfit[label]}")
        if label not in able:
            raise LookupError(f"{label} cannot be switched, since {_obstacle(network, label)}")
    return set(chosen), []


def _obstacle(network: Network, label: str) -> str:
    if label.startswith("line.") and label in network.branches.label:
        return "one of its conductors is open or dead"
    if label in network.switchgear.not_lines or label.startswith(("trafo", "transformer.", "impedance")):
        return "it is not a line, nor a two-winding transformer that is in service and has a switch"
    if label.startswith("switch ") and label not in (network.open_branches or ()):
        return "its busbar is not supplied, or has several sources or generators that hold one voltage"
    return "not all its conductors join supplied buses, or its data are incomplete"


def mismatch(kv: float, other_kv: float, degrees: float, most_ratio: float = _MOST_KV_RATIO) -> str | None:
    """Why a tie cannot join two voltages with this angle between them."""
    low, high = sorted((kv, other_kv))
    if high > most_ratio * low:
        return f"it would join {high:.3g} kV to {low:.3g} kV"
    apart = abs((degrees + 180) % 360 - 180)
    return f"the voltages at its ends are {apart:.0f}° apart" if apart > _MOST_DEGREES else None


def _mismatches(network: Network) -> dict[str, str]:
    """The ties whose two sides cannot be joined, and why."""
    gear, table = network.switchgear, network.switchgear.ties
    if isinstance(network, MultiphaseNetwork) or not len(table):
        return dict(gear.unfit)
    degrees, found = _no_load_degrees(network), {}
    for label, start, end, ratio in zip(table.label, table.from_node, table.to_node, table.ratio, strict=True):
        transforms = ratio != 1 or label in gear.not_lines
        apart = degrees[start] - np.angle(ratio, deg=True) - degrees[end]
        if cause := mismatch(network.vn_kv[start], network.vn_kv[start if transforms else end], apart):
            found[label] = cause
    return found


def _no_load_degrees(network: Network) -> list[float]:
    degrees, shift = [0.0] * network.node_count, np.angle(network.branches.ratio, deg=True)
    at_source = dict(zip(network.sources.node.tolist(), network.sources.va_degree.tolist(), strict=True))
    for node, (parent, row) in spanning_tree(network).items():
        if parent == ROOT:
            degrees[node] = at_source[node]
        else:
            degrees[node] = degrees[parent] + (-shift[row] if network.branches.to_node[row] == node else shift[row])
    return degrees

"""Which of a network's elements can be switched, and the form of the network in which each has a row."""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from network.arrays import Ints
from network.errors import suggestion
from network.model.balanced import BOTH_ENDS, Branches, Network, Switches
from network.model.changes.rebuilding import AnyNetwork, Changes, rebuilt
from network.model.graph import ROOT, spanning_tree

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

    None stands for the file's own switches and open branches, and "all" adds every line. Ties follow the other rows.
    Raises `LookupError`, with a cause that users can read, for a label that cannot be switched.
    """
    if len(network.switches):
        raise ValueError(f"{network.name} has its switches already")
    chosen, notes = _chosen(network, switchable)
    gear = network.switchgear
    opened = gear.ties.take(np.array([label in chosen for label in gear.ties.label], bool))
    branches, opens_at, open_labels = network.branches.joined(opened), dict(gear.own), set(opened.label)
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
        network,
        branches=branches,
        switches=switches,
        notes=(*network.notes, *notes),
        open_branches=tuple(label for label in network.open_branches or () if label not in open_labels),
    )
    return rebuilt(meshed, Changes(tuple(np.flatnonzero(closed == 0).tolist())))


def switch_phases(network: Network) -> Ints:
    """For each row of `branches`, the phases that it carries when it is closed: 1, 2 and 4 for phases 1, 2 and 3."""
    return np.full(len(network.branches), _ALL_PHASES)


def changes_digest(network: Network) -> str:
    """SHA-256 of what switching and reconductoring read, and `Network.full_hash` leaves out."""
    gear = network.switchgear
    digest = hashlib.sha256(repr((gear.own, gear.not_lines, float(network.frequency_hz))).encode())
    for values in (network.branches.length_km, *gear.ties.columns().values()):
        digest.update(repr(values.tolist() if isinstance(values, np.ndarray) else values).encode())
    return digest.hexdigest()


def branch_row(network: Network, name: str) -> int:
    """The row of a branch, by its label in any case, or as "7-8" or "8-7". Raises a readable `LookupError`."""
    labels = network.branches.label
    return labels.index(_label(name, dict.fromkeys(labels), network.name))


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
    gear, unfit = network.switchgear, _mismatches(network)
    labels = dict.fromkeys((*network.branches.label, *gear.ties.label))
    if switchable is None or switchable == "all":
        chosen = {*gear.ties.label, *(label for label, _ in gear.own if label in labels)}
        if switchable == "all":
            chosen |= labels.keys() - set(gear.not_lines)
        return chosen - unfit.keys(), [f"{label} stays open: {cause}" for label, cause in unfit.items()]
    names = [switchable] if isinstance(switchable, str) else switchable
    chosen = {_label(name, labels | dict.fromkeys(network.open_branches or ()), network.name) for name in names}
    for label in sorted(chosen):
        if label in unfit or label not in labels:
            raise LookupError(f"{label} cannot be closed: {unfit.get(label, 'it does not join two supplied buses')}")
    return chosen, []


def _mismatches(network: Network) -> dict[str, str]:
    """The ties whose two sides cannot be joined, and why."""
    table: Branches = network.switchgear.ties
    if not len(table):
        return {}
    degrees, found = _no_load_degrees(network), {}
    for label, start, end, ratio in zip(table.label, table.from_node, table.to_node, table.ratio, strict=True):
        low, high = sorted(network.vn_kv[[start, end]])
        apart = abs((degrees[start] - np.angle(ratio, deg=True) - degrees[end] + 180) % 360 - 180)
        if high > _MOST_KV_RATIO * low and ratio == 1 and label not in network.switchgear.not_lines:
            found[label] = f"it would join {high:g} kV to {low:g} kV"
        elif apart > _MOST_DEGREES:
            found[label] = f"the voltages at its ends are {apart:.0f}° apart"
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

"""Undoing what a reader's model has made of switches: fused buses, and the open ends of charged ties."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from network.arrays import Ints, Texts
from network.model.balanced import CLOSED_SWITCH_PU, UNSUPPLIED, AnyNetwork, Branches
from network.model.graph import islands

_AT_ONE_NODE = ("sources", "loads", "shunts", "generators")


def with_ties_closed(network: AnyNetwork, chosen: Collection[str]) -> AnyNetwork:
    """A tie that is charged from one end keeps its row, and loses the node at its open end. The others follow."""
    ties, branches = network.switchgear.ties, network.branches
    ties = ties.take(np.array([label in chosen for label in ties.label], bool))
    rows = {label: row for row, label in enumerate(branches.label)}
    has_row = np.array([label in rows for label in ties.label], bool)
    charged = ties.take(has_row)
    at = [rows[label] for label in charged.label]
    ends, kept = np.array([branches.from_node, branches.to_node]), np.ones(network.node_count, bool)
    kept[ends[:, at]] = False
    ends[:, at] = charged.from_node, charged.to_node
    kept[ends[:, at]] = True
    branches = replace(branches, from_node=ends[0], to_node=ends[1]).joined(ties.take(~has_row))
    number = np.append(np.cumsum(kept) - 1, UNSUPPLIED)  # which, as -1, finds itself
    tables: dict[str, Any] = {
        name: replace(table := getattr(network, name), node=number[table.node]) for name in ("buses", *_AT_ONE_NODE)
    }
    ties = network.switchgear.ties
    ties, branches = (
        replace(one, from_node=number[one.from_node], to_node=number[one.to_node]) for one in (ties, branches)
    )
    gear = network.switchgear._replace(ties=ties)
    return replace(network, vn_kv=network.vn_kv[kept], branches=branches, switchgear=gear, **tables)


def unfused(network: AnyNetwork, chosen: Collection[str]) -> AnyNetwork:
    """The chosen couplers become branches. The first bus of a node keeps its number, and new nodes follow the rest."""
    gear, old = network.switchgear, network.buses.node
    parting = [one for one in gear.couplers if one[0] in chosen]
    if not parting:
        return network
    staying = np.array([one[1:] for one in gear.couplers if one[0] not in chosen], np.int64).reshape(-1, 2)
    group, new, vn_kv = islands(len(old), *staying.T), old.copy(), network.vn_kv.tolist()
    numbers, taken = dict[int, int](), set[int]()
    for bus in np.flatnonzero(np.isin(old, [old[start] for _, start, _ in parting])).tolist():
        if group[bus] not in numbers:
            numbers[group[bus]] = len(vn_kv) if old[bus] in taken else old[bus]
            vn_kv += [vn_kv[old[bus]]] * (old[bus] in taken)
            taken.add(old[bus])
        new[bus] = numbers[group[bus]]
    buses_of = dict(gear.buses_of)

    def moved(labels: Texts, nodes: Ints, end: int = 0) -> Ints:
        nodes = nodes.copy()
        for row, label in enumerate(labels):
            # An inner node, or the open end of a branch, is no bus's.
            if (buses := buses_of.get(label)) and old[buses[end]] == nodes[row]:
                nodes[row] = new[buses[end]]
        return nodes

    def rewired(table: Branches) -> Branches:
        return replace(
            table, from_node=moved(table.label, table.from_node), to_node=moved(table.label, table.to_node, -1)
        )

    tables: dict[str, Any] = {
        name: replace(table := getattr(network, name), node=moved(table.label, table.node)) for name in _AT_ONE_NODE
    }
    labels, start, end = zip(*parting, strict=True)
    couplers = Branches(labels, new[list(start)], new[list(end)], np.full(len(labels), CLOSED_SWITCH_PU))
    return replace(
        network,
        vn_kv=np.array(vn_kv),
        buses=replace(network.buses, node=new),
        branches=rewired(network.branches).joined(couplers),
        switchgear=gear._replace(ties=rewired(gear.ties)),
        **tables,
    )

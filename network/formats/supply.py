"""Cutting a network down to what its substations reach."""

from dataclasses import replace
from typing import Any

import numpy as np

from network.errors import InputError
from network.formats.faults import listed
from network.model import UNSUPPLIED, Network
from network.model.graph import spanning_tree


def supplied_part(network: Network, origin: object) -> Network:
    """Drop the nodes that no source reaches, with their elements, and say in a note what is lost."""
    if not len(network.sources):
        raise InputError(f"{origin}: has no substation (external grid or reference bus) in service")
    live = np.zeros(network.node_count, bool)
    live[list(spanning_tree(network))] = True
    renumbered = np.where(live, np.cumsum(live) - 1, UNSUPPLIED)
    kept = live[network.branches.from_node]
    branches, taps = network.branches.take(kept), network.taps.take(kept[network.taps.branch])
    tables: dict[str, Any] = {
        "buses": replace(network.buses, node=renumbered[network.buses.node]),
        "branches": replace(branches, from_node=renumbered[branches.from_node], to_node=renumbered[branches.to_node]),
        "taps": replace(taps, branch=(np.cumsum(kept) - 1)[taps.branch]),
    }
    ties = network.switchgear.ties
    ties = ties.take(live[ties.from_node] & live[ties.to_node])
    ties = replace(ties, from_node=renumbered[ties.from_node], to_node=renumbered[ties.to_node])
    couplers = tuple(one for one in network.switchgear.couplers if live[network.buses.node[one[1]]])
    tables["switchgear"] = network.switchgear._replace(ties=ties, couplers=couplers)
    for name in ("sources", "loads", "shunts", "generators"):
        table = getattr(network, name)
        table = table.take(live[table.node])
        tables[name] = replace(table, node=renumbered[table.node])
    return replace(network, vn_kv=network.vn_kv[live], notes=(*network.notes, *_left_out(network, live)), **tables)


def _left_out(network: Network, live: np.ndarray) -> list[str]:
    dead = [bus for bus, node in zip(network.bus_ids, network.buses.node, strict=True) if not live[node]]
    if not dead:
        return []
    loads = network.loads.take(~live[network.loads.node])
    lost_kw = 1e3 * (loads.s_power + loads.s_current + loads.s_impedance).real.clip(min=0).sum()
    subject = "1 bus is" if len(dead) == 1 else f"{len(dead):,} buses are"
    load = f", with {lost_kw:,.1f} kW of load" if lost_kw else ""
    return [f"{subject} not supplied by any substation and left out{load}: {listed(dead)}"]

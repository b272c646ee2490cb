"""A variant of a network, with other switches open and other conductors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from network.arrays import Bools
from network.model.balanced import BOTH_ENDS, FROM_END, UNSUPPLIED, AnyNetwork, Network
from network.model.changes.wires import rewired, supplied_nodes
from network.model.conductor import Conductor
from network.model.graph import islands
from network.model.multiphase import MultiphaseNetwork

_MOST_NAMED = 6


class Changes(NamedTuple):
    open: tuple[int, ...] | None = None  # the sorted rows of `Network.switches` that are open; None leaves them
    conductors: tuple[tuple[int, Conductor], ...] = ()  # each with the row of its branch


def rebuilt(network: AnyNetwork, changes: Changes) -> AnyNetwork:
    """Every table keeps its rows, and every node its number, but for those at the ends of open branches.

    These come last, one for each open switch, in the order of the switches. So all radial variants have as many nodes.
    A conductor's rating is taken as given, even if the network's ratings have been scaled.
    Raises `LookupError`, with a cause that users can read, if a bus would lose its supply or a line has no length.
    """
    if changes.open is None and not changes.conductors:
        return network
    is_open = network.switches.closed == 0
    if changes.open is not None:
        is_open = np.zeros(len(is_open), bool)
        is_open[list(changes.open)] = True
    variant = _switched(_strung(network, changes.conductors), is_open)
    if changes.open is not None:
        _check_supply(variant)
    if isinstance(network, MultiphaseNetwork):
        wired = replace(cast(MultiphaseNetwork, variant), circuit=rewired(network, is_open, changes.conductors))
        if changes.open is not None:
            _check_phases(wired, network)
        return cast(AnyNetwork, wired)
    return variant


def _strung(network: AnyNetwork, conductors: Sequence[tuple[int, Conductor]]) -> AnyNetwork:
    """The charging of a switchable line is left to `_switched`."""
    if not conductors:
        return network
    branches, switches = network.branches, network.switches
    z, max_i_from, max_i_to = branches.z.copy(), branches.max_i_from.copy(), branches.max_i_to.copy()
    y_from, y_to = branches.y_from.copy(), branches.y_to.copy()
    y_from[switches.branch], y_to[switches.branch] = switches.y_from, switches.y_to
    for row, conductor in conductors:
        km, kv = float(branches.length_km[row]), float(network.vn_kv[branches.from_node[row]])
        if not km > 0:
            raise LookupError(f"{branches.label[row]} of {network.name} has no length, which a new conductor needs")
        z[row] = complex(conductor.r_ohm_per_km, conductor.x_ohm_per_km) * km / kv**2
        max_i_from[row] = conductor.max_i_a * kv * 3**0.5 / 1e3
        if isinstance(network, MultiphaseNetwork):  # It rates one end, and its circuit has the charging.
            continue
        max_i_to[row] = conductor.max_i_a * network.vn_kv[branches.to_node[row]] * 3**0.5 / 1e3
        if conductor.c_nf_per_km is not None:
            half = math.pi * network.frequency_hz * conductor.c_nf_per_km * 1e-9 * km * kv**2
            y_from.imag[row] = y_to.imag[row] = half
    return replace(
        network,
        branches=branches.with_arrays(z=z, y_from=y_from, y_to=y_to, max_i_from=max_i_from, max_i_to=max_i_to),
        switches=switches.with_arrays(y_from=y_from[switches.branch], y_to=y_to[switches.branch]),
        conductors=tuple(sorted((dict(network.conductors) | dict(conductors)).items())),
    )


def _switched(network: AnyNetwork, is_open: Bools) -> AnyNetwork:
    branches, switches = network.branches, network.switches
    if not len(switches):
        return network
    ends, y = np.array([branches.from_node, branches.to_node]), np.array([branches.y_from, branches.y_to])
    ends[:, switches.branch] = switches.from_node, switches.to_node
    y[:, switches.branch] = switches.y_from, switches.y_to
    rows, opens_at = switches.branch[is_open], switches.opens_at[is_open]
    loose = (opens_at != FROM_END).astype(np.int64)
    fixed = network.node_count - np.count_nonzero(switches.closed == 0)
    vn_kv = np.append(network.vn_kv[:fixed], network.vn_kv[ends[loose, rows]])
    ends[loose, rows] = np.arange(fixed, len(vn_kv))
    y[:, rows[opens_at == BOTH_ENDS]] = 0
    was_open = {switches.label[row] for row in np.flatnonzero(switches.closed == 0).tolist()}
    others = [label for label in network.open_branches or () if label not in was_open]
    return replace(
        network,
        vn_kv=vn_kv,
        branches=branches.with_arrays(from_node=ends[0], to_node=ends[1], y_from=y[0], y_to=y[1]),
        switches=switches.with_arrays(closed=(~is_open).astype(np.int64)),
        open_branches=(*others, *(branches.label[row] for row in rows.tolist())),
    )


def _check_supply(network: Network) -> None:
    island = islands(network.node_count, network.branches.from_node, network.branches.to_node)
    is_fed = np.zeros(network.node_count, bool)
    is_fed[island[network.sources.node]] = True
    if not (live := is_fed[island]).all():
        nodes = network.buses.node
        dead = [str(network.bus_ids[row]) for row in np.flatnonzero((nodes != UNSUPPLIED) & ~live[nodes])]
        raise LookupError(_unsupplied(dead))


def _check_phases(variant: MultiphaseNetwork, network: MultiphaseNetwork) -> None:
    nodes = network.circuit.nodes
    lost = ~supplied_nodes(variant) & (nodes.phase != 0)
    if lost.any() and (lost := lost & supplied_nodes(network)).any():
        bus = dict(zip(network.buses.node.tolist(), network.bus_ids, strict=True))
        places = zip(nodes.bus[lost].tolist(), nodes.phase[lost].tolist(), strict=True)
        raise LookupError(
            _unsupplied([f"{bus[at]} ({f'phase {own}' if own <= 3 else 'neutral'})" for at, own in places])
        )


def _unsupplied(buses: Sequence[str]) -> str:
    more = f" and {len(buses) - _MOST_NAMED:,} more" if len(buses) > _MOST_NAMED else ""
    what = f"bus {', '.join(buses[:_MOST_NAMED])}{more}" if buses else "a transformer"
    return f"with these switches open, no substation supplies {what}"

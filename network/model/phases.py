"""What depends on a network's phases, asked alike of balanced and unbalanced networks."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints, Texts
from network.errors import InputError
from network.model.balanced import UNSUPPLIED, BranchEnd, BusId, Network
from network.model.devices import THREE_PHASES, Port
from network.model.graph import ROOT, spanning_tree
from network.model.multiphase import GROUND, MultiphaseNetwork

Connection = Literal["wye", "delta"]
PRIMARY_KV = 1, 40  # Secondaries are below this range, and the grid that feeds the substation is above it.


class Voltages(NamedTuple):
    """Those to which limits apply: one for each supplied bus, or for each gauge of an unbalanced network."""

    bus_row: Ints
    node: Ints  # by which a solver monitors it
    phase: Texts  # "2" to ground or neutral, "1-2" between phases, and empty on a balanced network

    def by_bus(self, network: Network, values: Floats, pick: np.ufunc = np.fmin) -> Floats:
        """By default the least of each bus; NaN where it has none."""
        picked = np.full(len(network.buses), np.nan)
        pick.at(picked, self.bus_row, values)
        return picked

    def name(self, network: Network, place: int) -> str:
        return with_phase(f"bus {network.bus_ids[self.bus_row[place]]}", self.phase[place])


def with_phase(where: str, phase: str) -> str:
    return f"{where} ({'phases' if '-' in phase else 'phase'} {phase})" if phase else where


@lru_cache(maxsize=4)  # A network never changes, so its identity is its key.
def voltages_of(network: Network) -> Voltages:
    supplied = np.flatnonzero(network.buses.node != UNSUPPLIED)
    if not isinstance(network, MultiphaseNetwork):
        return Voltages(supplied, network.buses.node[supplied], ("",) * len(supplied))
    gauges, phase, row = network.circuit.gauges, network.circuit.nodes.phase, np.zeros(network.node_count, np.int64)
    row[network.buses.node[supplied]] = supplied
    ends = zip(phase[gauges.node].tolist(), phase[gauges.other].tolist(), _between_phases(network), strict=True)
    names = tuple(f"{own}-{other}" if between else str(own) for own, other, between in ends)
    return Voltages(row[gauges.bus], np.arange(len(gauges)), names)


def feeder_phases(network: MultiphaseNetwork) -> Texts:
    """For each gauge, its phase; but behind a single-phase transformer, which numbers its legs anew, that one's."""
    fed_by = _behind_one_phase(network)
    gauges = zip(network.circuit.gauges.bus.tolist(), voltages_of(network).phase, strict=True)
    return tuple(str(fed_by.get(node, name)) for node, name in gauges)


def port_at(network: Network, bus: BusId, connection: Connection | None = None) -> Port:
    """On every phase that the bus has: by default in delta on three wires, else in wye.

    One phase goes to ground. So does each leg of a centre tap, since the bus's rated voltage is not that between them.
    """
    if not isinstance(network, MultiphaseNetwork):
        return Port(bus)
    node = network.node_of(bus)
    if len(phases := network.phases_at(node)) < 2 or node in _behind_one_phase(network):
        return Port(bus, phases)
    return Port(bus, phases, connection or ("delta" if on_three_wires(network)[node] else "wye"))


def port_of_end(network: Network, bus: BusId, end: BranchEnd) -> Port:
    """On the phases with which a branch end meets its bus."""
    port = port_at(network, bus)
    if not isinstance(network, MultiphaseNetwork):
        return port
    own = network.circuit.nodes.phase[list(conductors_at(network, end))]
    phases = tuple(phase for phase in port.phases if phase in own) or port.phases
    return Port(bus, phases, port.connection if len(phases) > 1 else "wye")


def sensing_port(network: Network, port: Port) -> Port:
    """The port of the one voltage that a controller at `port` senses: of its first phase, or between its first two."""
    if not isinstance(network, MultiphaseNetwork):
        return port
    wraps = port.connection == "delta" and set(port.phases) == {1, 3}  # That voltage is named 3-1.
    return Port(port.bus, (3 if wraps else min(port.phases),))


def conductors_at(network: MultiphaseNetwork, end: BranchEnd) -> frozenset[int]:
    """The live nodes of the circuit that a branch end connects to."""
    branch, side = end
    element = network.circuit.branches[branch]
    return frozenset(element.nodes[(element.terminal.clip(max=1) == side) & (element.nodes != GROUND)].tolist())


def phase_counts(network: MultiphaseNetwork) -> Ints:
    """For each node of the diagram."""
    nodes = network.circuit.nodes
    return np.bincount(nodes.bus[np.isin(nodes.phase, THREE_PHASES)], minlength=network.node_count)


def is_primary(network: MultiphaseNetwork) -> Bools:
    """For each node of the diagram. In a low-voltage network, all are."""
    primary = (network.vn_kv > PRIMARY_KV[0]) & (network.vn_kv <= PRIMARY_KV[1])
    return primary if np.delete(primary, network.sources.node).any() else np.ones(network.node_count, bool)


@lru_cache(maxsize=4)
def on_three_wires(network: MultiphaseNetwork) -> Bools:
    """For each node of the diagram, whether its limits apply between phases."""
    return np.isin(np.arange(network.node_count), network.circuit.gauges.bus[_between_phases(network)])


def needs_balanced(network: Network, what: str) -> str | None:
    """Why `what` cannot treat this network, if it is unbalanced."""
    if isinstance(network, MultiphaseNetwork):
        return f"{what} needs a balanced network, and {network.name} is modelled phase by phase"
    return None


def refuse_unbalanced(network: Network, what: str, place: object = "") -> None:
    if cause := needs_balanced(network, what):
        raise InputError(f"{place}: {cause}" if place else cause)


def _between_phases(network: MultiphaseNetwork) -> Bools:
    gauges = network.circuit.gauges
    return (gauges.other != GROUND) & np.isin(network.circuit.nodes.phase[gauges.other], THREE_PHASES)


@lru_cache(maxsize=4)
def _behind_one_phase(network: MultiphaseNetwork) -> dict[int, int]:
    """The diagram's nodes that a single-phase transformer feeds, each with the phase of its primary."""
    fed_by, counts, phase = dict[int, int](), phase_counts(network), network.circuit.nodes.phase
    for node, (parent, branch) in spanning_tree(network).items():
        if parent in fed_by:
            fed_by[node] = fed_by[parent]
        elif parent != ROOT and counts[node] < 3 and network.vn_kv[node] != network.vn_kv[parent]:
            conductors = conductors_at(network, (branch, int(network.branches.from_node[branch] != parent)))
            if len(own := [number for number in phase[list(conductors)].tolist() if number in THREE_PHASES]) == 1:
                fed_by[node] = own[0]
    return fed_by

"""What the multiphase solver monitors, and the limits on it."""

import numpy as np

from network.arrays import Floats, Ints
from network.model.multiphase import GROUND, MultiphaseNetwork
from network.powerflow.cases import Allowance
from network.powerflow.monitors import Monitors
from network.powerflow.multiphase.layout import Gauges
from network.powerflow.multiphase.structure import Structure

_NO_LIMIT = np.empty((0, 0))


def _by_phase(network: MultiphaseNetwork, bus: Ints, phase: Ints) -> Ints:
    """`[node of the diagram, phase]`: the place in the two arrays that has it, or -1."""
    table, real = np.full((network.node_count, 3), -1), np.flatnonzero((phase >= 1) & (phase <= 3))
    table[bus[real], phase[real] - 1] = real
    return table


def three_phase_buses(network: MultiphaseNetwork) -> tuple[Ints, Ints]:
    """Those nodes of the diagram, and `[bus, phase]` their nodes in the circuit."""
    table = _by_phase(network, network.circuit.nodes.bus, network.circuit.nodes.phase)
    buses = np.flatnonzero((table >= 0).all(axis=1))
    return buses, table[buses]


def rated_ends(network: MultiphaseNetwork, structure: Structure) -> tuple[Ints, Floats, Ints, Ints]:
    """The terminals, numbered over all from ends and then all to ends; their ratings; and their rated conductors."""
    rating = np.concatenate([network.branches.max_i_from, network.branches.max_i_to])
    end = np.minimum(structure.terminal, 1) * len(network.branches) + structure.branch
    conductors = np.flatnonzero(structure.rated & np.isfinite(rating[end]))
    conductors = conductors[end[conductors].argsort(kind="stable")]
    ends, start = np.unique(end[conductors], return_index=True)
    return ends, rating[ends], np.append(start, len(conductors)), conductors


def monitors_of(network: MultiphaseNetwork, structure: Structure) -> Monitors:
    gauges, branches = network.circuit.gauges, network.branches
    bus_row = np.zeros(network.node_count, np.int64)
    supplied = np.flatnonzero(network.buses.node >= 0)
    bus_row[network.buses.node[supplied]] = supplied
    table = _by_phase(network, gauges.bus, network.circuit.nodes.phase[gauges.node])
    start, end = table[branches.from_node].ravel(), table[branches.to_node].ravel()
    both = (start >= 0) & (end >= 0) & (start != end)
    return Monitors(
        node_count=len(gauges),
        bus_count=len(network.buses),
        nodes=np.arange(len(gauges)),
        bus_rows=bus_row[gauges.bus],
        ends=rated_ends(network, structure)[0],
        branch_count=len(branches),
        source_nodes=np.flatnonzero(np.isin(gauges.bus, network.sources.node)),
        adjacent=(start[both], end[both]),
    )


def gauges_of(
    network: MultiphaseNetwork,
    structure: Structure,
    levels: int,
    vm_limits: tuple[float, float] | None,
    allowance: Allowance | None,
) -> Gauges:
    """Without limits or an allowance, nothing is limited."""
    own, (buses, phases) = network.circuit.gauges, three_phase_buses(network)
    _, rating, start, conductors = rated_ends(network, structure)
    limited, allowance = vm_limits is not None or allowance is not None, allowance or Allowance()
    low, high = vm_limits or (-np.inf, np.inf)

    def table(given: Floats | None, usual: float, places: int) -> Floats:
        values = np.atleast_2d(np.asarray(usual if given is None else given, float))
        rows = 1 if len(values) == 1 else levels
        return np.array(np.broadcast_to(values, (rows, places)), order="C") if limited else _NO_LIMIT

    unbalance = _NO_LIMIT
    if allowance.unbalance is not None:
        unbalance = np.ascontiguousarray(table(allowance.unbalance, np.inf, network.node_count)[:, buses])
    base = structure.base_volts[np.where(own.node == GROUND, own.other, own.node)]
    return Gauges(
        row=structure.row[own.node],
        other=structure.row[own.other],
        per_base=base / own.base_volts,
        vm_min=table(allowance.vm_min, low, len(own)),
        vm_max=table(allowance.vm_max, high, len(own)),
        terminal_start=start,
        conductor=conductors,
        per_rating=3 / rating,  # A rating is per unit on 1 MVA in three phases, and a current on 1 MVA in one.
        max_loading=table(allowance.loading, 1, len(rating)),
        phase_rows=structure.row[phases],
        max_unbalance=unbalance,
    )

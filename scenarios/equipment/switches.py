"""The `[switches]` section, and the loops that a network's switches can make and break."""

from collections.abc import Sequence

import numpy as np

from network.arrays import Ints
from network.model import Network
from network.model.changes import switch_phases, with_switches
from network.model.graph import islands, walk
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount
from scenarios.equipment.branches import AllOrBranches
from scenarios.equipment.voltage_control import VoltageControl

_PHASES = (0b001, 0b010, 0b100)  # as in `switch_phases`


class Reconfiguration(Section):
    """Branches that the plan may open or close, once for all levels. The network is then run radially."""

    switchable: AllOrBranches | None = None
    """Labels, or "all" for every line. By default the file's own switches and open branches."""
    cost_per_change: Amount = 0
    """The price of each branch that is opened or closed. Moving an open point makes two changes."""

    def of(self, network: Network, controls: Sequence[VoltageControl]) -> Network:
        """With its switches. A branch whose tap the plan sets has none. Raises a readable `LookupError`."""
        switched = with_switches(network, self.switchable)
        held = {network.branches.label[control.branch]: control.name for control in controls}
        if not (taken := [label for label in switched.switches.label if label in held]):
            return switched
        if isinstance(self.switchable, tuple):
            raise LookupError(f"{taken[0]} cannot be switched, since the plan sets the tap of {held[taken[0]]}")
        return with_switches(network, [label for label in switched.switches.label if label not in held])


def zones(network: Network) -> Ints:
    """`[end, switch]`: a number for each part of the network that no switch divides. All substations are in one."""
    branches, switches, sources = network.branches, network.switches, network.sources.node
    start, end = (np.delete(nodes, switches.branch) for nodes in (branches.from_node, branches.to_node))
    zone = islands(network.node_count, np.append(start, sources[:-1]), np.append(end, sources[1:]))
    return zone[np.array([switches.from_node, switches.to_node])]


def loops_closed_by(network: Network) -> list[int]:
    """Rows of closed switches, one for each loop that could be opened. A path between substations is a loop too."""
    ends, phases, found = zones(network), switch_phases(network)[network.switches.branch], set[int]()
    for phase in _PHASES:
        closed = np.flatnonzero((network.switches.closed == 1) & (phases & phase > 0)).tolist()
        island = islands(network.node_count, *ends[:, closed])
        roots = np.unique(island, return_index=True)[1].tolist()
        tree = {step.edge for step in walk(network.node_count, ends[:, closed].T.tolist(), roots).values()}
        found.update(row for edge, row in enumerate(closed) if edge not in tree)
    return sorted(found)


def can_change(network: Network) -> bool:
    """Whether its switches allow a radial topology other than the one it has."""
    start, end = zones(network)
    return bool(((start != end) & (network.switches.closed == 0)).any() or loops_closed_by(network))

"""Where the rows of a network are in the net that `to_pandapower` makes of it."""

import numpy as np

from network.formats.pandapower.checks import ZIP_COLUMNS
from network.formats.pandapower.data import Net
from network.formats.pandapower.equivalent import branch_kinds, load_kinds
from network.model import FROM_END, BranchEnd, Network
from network.model.balanced import CLOSED_SWITCH_PU
from network.model.graph import islands

ENDS = {"line": ("from_bus", "to_bus"), "impedance": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
SWITCH_TYPES = {"line": "l", "trafo": "t", "trafo3w": "t3"}


def elements(network: Network, table: str) -> list[tuple[str, int]]:
    """The pandapower table and index of each row."""
    labels = getattr(network, table).label
    if network.pandapower_json is not None:
        return [(kind, int(index)) for kind, index, *_ in map(str.split, labels)]
    if table in ("loads", "branches"):
        kinds = (load_kinds if table == "loads" else branch_kinds)(network).tolist()
    else:
        kinds = [{"generators": "gen", "sources": "ext_grid", "shunts": "shunt"}[table]] * len(labels)
    return [(kind, row) for row, kind in enumerate(kinds)]


def fused_buses(network: Network, index: int) -> list[int]:
    """The buses of the net that are one node with the bus of this index."""
    if network.pandapower_json is None:
        return [index]
    branches = network.branches
    fusing = branches.z == CLOSED_SWITCH_PU
    group = islands(network.node_count, branches.from_node[fusing], branches.to_node[fusing])
    nodes = np.flatnonzero(group == group[network.node_of(index)])
    return [int(network.bus_ids[row]) for row in np.flatnonzero(np.isin(network.buses.node, nodes))]


def has_voltage_dependent_load(net: Net, network: Network, index: int) -> bool:
    """At the node of the bus with this index."""
    return bool(net.load.loc[net.load.bus.isin(fused_buses(network, index)), ZIP_COLUMNS.split()].to_numpy().any())


class Terminal:
    """The end of a branch, with its switch and whatever else belongs to it."""

    def __init__(self, net: Net, network: Network, at: BranchEnd) -> None:
        branch, end = at
        self._net, self.label = net, network.branches.label[branch]
        self._kind, self._index = kind, _ = elements(network, "branches")[branch]
        self._column = f"{self.label.split()[-1]}_bus" if kind == "trafo3w" else ENDS.get(kind, ("bus", "element"))[end]
        if kind == "xward" or (kind == "trafo3w" and (end == FROM_END) != (self._column == "hv_bus")):
            raise ValueError(f"{self.label} has no terminal there")
        self._charging = None if network.pandapower_json else f"{self.label} {'from' if end == FROM_END else 'to'} end"

    @property
    def bus(self) -> int:
        return int(self._net[self._kind].at[self._index, self._column])

    def move(self, to: int) -> None:
        net, switches = self._net, self._net.switch
        own = (switches.et == SWITCH_TYPES.get(self._kind)) & (switches.element == self._index)
        switches.loc[own & (switches.bus == self.bus), "bus"] = to
        net[self._kind].loc[self._index, self._column] = to
        if self._charging:
            net.shunt.loc[net.shunt.name == self._charging, "bus"] = to

"""What the solvers of balanced networks share: a bus has one node, and a port's number is that node's."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from network.arrays import Floats, Ints
from network.model import UNSUPPLIED, Branches, Network
from network.model.devices import Port, balanced_node
from network.powerflow.cases import Allowance
from network.powerflow.interface import PowerFlow
from network.powerflow.monitors import Monitors


class BalancedPowerFlow(PowerFlow):
    def _prepare(self) -> None:
        network, branches = self.network, self.network.branches
        rating = np.concatenate([branches.max_i_from, branches.max_i_to])
        self._rated_ends: Ints = np.flatnonzero(np.isfinite(rating))  # of all from ends, then all to ends
        self._rating: Floats = rating[self._rated_ends]
        supplied = np.flatnonzero(network.buses.node != UNSUPPLIED)
        self.monitors = Monitors(
            node_count=network.node_count,
            bus_count=len(network.buses),
            nodes=network.buses.node[supplied],
            bus_rows=supplied,
            ends=self._rated_ends,
            branch_count=len(branches),
            source_nodes=network.sources.node,
            adjacent=(branches.from_node, branches.to_node),
        )

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats, Floats]:
        """The `[level, node]` lowest and highest voltages, and the `[level, terminal]` highest loadings."""
        levels, monitors = len(self._load_scale), self.monitors
        given, (vm_min, vm_max) = self.allowance or Allowance(), self._vm_limits or (-np.inf, np.inf)
        limited = np.broadcast_to(
            np.isin(np.arange(monitors.node_count), monitors.nodes), (levels, monitors.node_count)
        )
        return (
            np.where(limited, vm_min if given.vm_min is None else given.vm_min, -np.inf),
            np.where(limited, vm_max if given.vm_max is None else given.vm_max, np.inf),
            np.ones((levels, len(self._rating))) * (1 if given.loading is None else given.loading),
        )

    def ports(self, ports: Iterable[Port]) -> Ints:
        return np.array([balanced_node(self.network, port) for port in ports], np.int64)

    def nodes_at(self, ports: Ints) -> Ints:
        return np.unique(ports)

    def _places(self, ports: Ints) -> Ints:
        return ports


def with_grid_impedance(network: Network) -> Network:
    """The branches alone, with each source moved to a new node behind the short-circuit impedance of its grid."""
    sources = network.sources
    behind = network.node_count + np.arange(len(sources))
    branches = network.branches.joined(Branches(sources.label, behind, sources.node, sources.z_short_circuit))
    vn_kv = np.append(network.vn_kv, network.vn_kv[sources.node])
    return Network(network.name, vn_kv, network.buses, branches, replace(sources, node=behind))

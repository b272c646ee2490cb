"""The impedance of the grid as seen from each node."""

from dataclasses import replace
from typing import Any

import numpy as np

from network.arrays import Complexes
from network.model import Branches, Network
from network.powerflow.backward_forward.topology import Topology


def short_circuit_impedances(network: Network) -> Complexes:
    """Per unit on 1 MVA, so the short-circuit power is `1 / abs(z)` MVA. Loads, shunts and generators are left out."""
    sources, branches, count = network.sources, network.branches, network.node_count
    behind = count + np.arange(len(sources))
    feeding = Branches(sources.label, behind, sources.node, sources.z_short_circuit).columns()
    columns: dict[str, Any] = {name: [*values, *feeding[name]] for name, values in branches.columns().items()}
    joined = Branches(**columns)
    vn_kv = np.append(network.vn_kv, network.vn_kv[sources.node])
    topology = Topology(Network(network.name, vn_kv, network.buses, joined, replace(sources, node=behind)))
    return (topology.impedance.driving_point() * topology.tree.scale**2)[topology.row[:count]]

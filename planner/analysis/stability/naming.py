"""Naming the nodes of a solved network as the user knows them."""

import numpy as np

from network.model import Network


def machines_at(network: Network, node: int) -> str:
    tables = network.sources, network.generators
    return ", ".join(table.label[row] for table in tables for row in np.flatnonzero(table.node == node))


def bus_at(network: Network, node: int) -> str:
    rows = np.flatnonzero(network.buses.node == node)
    return f"bus {network.bus_ids[rows[0]]}" if rows.size else "an inner node"

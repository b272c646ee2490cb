"""Noticing numbers that are valid but probably in the wrong unit."""

import numpy as np

from network.arrays import Floats
from network.model import Network
from network.model.graph import spanning_tree

# A slip of a factor of 1000 moves a usual drop of 1 to 15 % far outside these.
_HIGHEST_DROP, _LOWEST_DROP = 0.5, 0.0005
_HIGHEST_LOADING = 20  # times the rating


def unit_warnings(network: Network, *, typed: bool = False) -> tuple[str, ...]:
    """With `typed`, for a table whose units and voltage the user chose, a tiny drop is suspect too."""
    if len(network.generators) or network.loop_count > max(10, network.node_count / 10):
        return ()  # a tree says little about such a network
    drop, loading = _linear_flow(network)
    if drop > _HIGHEST_DROP:
        return (
            f"the loads would drop the voltage by about {drop:,.0%}, which looks like a unit mistake: "
            "check for powers or impedances 1000 times too large, and for a rated voltage that is too low",
        )
    if typed and drop < _LOWEST_DROP:
        return (
            f"the loads drop the voltage by only {drop:.4%}, which looks like a unit mistake: "
            "check for MW given as kW, per-unit impedances given as ohms, and a base_kv that is too high",
        )
    if loading.max(initial=0) > _HIGHEST_LOADING:
        return (
            f"{network.branches.label[loading.argmax()]} would carry about {loading.max():,.0f} times its rating, "
            "which looks like a unit mistake: check for kA given as A, and for MVA given as kVA",
        )
    return ()


def drops_too_little(network: Network) -> bool:
    return _linear_flow(network)[0] < _LOWEST_DROP


def _linear_flow(network: Network) -> tuple[float, Floats]:
    """The largest drop and each branch's loading, by the lossless linear flow on a spanning tree."""
    loads, tree, z = network.loads, spanning_tree(network), network.branches.z
    below, drop = np.zeros(network.node_count, complex), np.zeros(network.node_count)
    np.add.at(below, loads.node, loads.s_power + loads.s_current + loads.s_impedance)
    edges = [(node, parent, branch) for node, (parent, branch) in tree.items() if parent >= 0]
    for node, parent, _ in reversed(edges):
        below[parent] += below[node]
    carried = np.zeros(len(z))
    for node, parent, branch in edges:
        carried[branch] = abs(below[node])
        drop[node] = drop[parent] + (z[branch] * below[node].conjugate()).real
    return float(abs(drop).max()), carried / np.minimum(network.branches.max_i_from, network.branches.max_i_to)

"""A network as a forest that hangs from its substations."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model import Network
from network.model.graph import ROOT, spanning_tree


class Forest(NamedTuple):
    parent: Ints  # of each node; -1 at a root
    depth: Ints  # branches from the root
    children: list[list[int]]  # the one that leads farthest first; none is the loose end of an open switch
    roots: list[int]

    def chain(self, node: int) -> list[int]:
        """From a node to the farthest end below it."""
        nodes = [node]
        while below := self.children[nodes[-1]]:
            nodes.append(below[0])
        return nodes

    def strokes(self) -> Ints:
        """Nodes in an order that draws every branch of the tree, with -1 where the pen lifts."""
        starts = [[root] for root in self.roots]
        starts += [[node, child] for node, below in enumerate(self.children) for child in below[1:]]
        return np.array([node for start in starts for node in (*start[:-1], *self.chain(start[-1]), -1)])


@lru_cache(maxsize=2)
def forest_of(network: Network) -> Forest:
    reached, roots = spanning_tree(network), network.sources.node.tolist()
    parent, depth = [ROOT] * network.node_count, [0] * network.node_count
    for node, step in reached.items():
        if step.parent != ROOT:
            parent[node], depth[node] = step.parent, depth[step.parent] + 1
    reach, children = depth.copy(), [list[int]() for _ in parent]
    loose = first_loose_end(network)
    for node in reversed(reached):
        children[node].sort(key=lambda child: (-reach[child], child))
        if parent[node] >= 0 and node < loose:
            children[parent[node]].append(node)
            reach[parent[node]] = max(reach[parent[node]], reach[node])
    return Forest(np.array(parent), np.array(depth), children, roots)


def first_loose_end(network: Network) -> int:
    """Each open switch ends at a node of its own, and these come last."""
    return network.node_count - int(np.count_nonzero(network.switches.closed == 0))


def by_node(network: Network, per_bus: object) -> Floats:
    """Values of buses as values of nodes. A node without a bus takes the value of the node that feeds it."""
    tree, supplied = forest_of(network), network.buses.node >= 0
    values = np.full(network.node_count, np.nan)
    values[network.buses.node[supplied]] = np.array(per_bus, float)[supplied]
    for node in sorted(np.flatnonzero(np.isnan(values) & (tree.parent >= 0)), key=tree.depth.__getitem__):
        values[node] = values[tree.parent[node]]
    return values

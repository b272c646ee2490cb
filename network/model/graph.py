"""Walking a network's branches outwards from some nodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.model.balanced import Network

ROOT = -1  # in place of a root's parent, and of the edge to it


class Step(NamedTuple):
    parent: int
    edge: int


def walk(node_count: int, edges: Iterable[tuple[int, int]], roots: Iterable[int], *, eager: int = 0) -> dict[int, Step]:
    """Breadth first: how each node that the roots reach was reached, parents before children.

    The first `eager` edges are followed as soon as one of their ends is reached, so that they close no loop.
    """
    around: list[list[tuple[int, int]]] = [[] for _ in range(node_count)]
    for edge, (start, end) in enumerate(edges):
        around[start].append((edge, end))
        around[end].append((edge, start))
    reached = dict.fromkeys(roots, Step(ROOT, ROOT))
    queue = list(reached)

    def spread(node: int, *, eager_only: bool) -> None:
        for edge, other in around[node]:
            if other not in reached and (edge < eager or not eager_only):
                reached[other] = Step(node, edge)
                queue.append(other)
                if eager:
                    spread(other, eager_only=True)

    for root in list(queue):
        spread(root, eager_only=True)
    for node in queue:
        spread(node, eager_only=False)
    return reached


def islands(node_count: int, start: Ints, end: Ints) -> Ints:
    """For each node, the lowest one to which these edges lead from it.

    Each round hangs every island on its lowest neighbour. On a feeder that takes less than setting up scipy's search.
    """
    lowest = np.arange(node_count)
    while (apart := start != end).any():
        start, end = start[apart], end[apart]
        np.minimum.at(lowest, np.maximum(start, end), np.minimum(start, end))
        while ((above := lowest[lowest]) != lowest).any():
            lowest = above[above]
        start, end = lowest[start], lowest[end]
    return lowest


def spanning_tree(network: Network) -> dict[int, Step]:
    """The walk from the substations. Its edges are rows of the network's branches."""
    ends = zip(network.branches.from_node.tolist(), network.branches.to_node.tolist(), strict=True)
    return walk(network.node_count, ends, network.sources.node.tolist())


def depths(network: Network) -> Ints:
    """For each node, the fewest branches between it and a substation."""
    depth = [0] * network.node_count
    for node, step in spanning_tree(network).items():
        depth[node] = 0 if step.parent == ROOT else depth[step.parent] + 1
    return np.array(depth, np.int64)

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


class Walk(NamedTuple):
    """For each node that is reached, parents before children."""

    node: Ints
    parent: Ints
    edge: Ints


def walked(node_count: int, start: Ints, end: Ints, roots: Iterable[int], *, eager: int = 0) -> Walk:
    """Breadth first. The first `eager` edges are followed as soon as one of their ends is reached, and close no loop.

    A search walks every topology that it tries, so this keeps to flat lists. Half `2 e` of edge `e` leaves its start.
    """
    ends = np.column_stack([start, end]).ravel()
    by_node = ends.argsort(kind="stable")
    first = ends[by_node].searchsorted(np.arange(node_count + 1)).tolist()
    halves, leads_to = by_node.tolist(), ends[by_node ^ 1].tolist()
    nodes, is_new, taken = list(dict.fromkeys(roots)), [True] * node_count, list[int]()
    for root in nodes:
        is_new[root] = False

    def spread(some: list[int], most_edges: int) -> None:
        for node in some:
            for place in range(first[node], first[node + 1]):
                if is_new[other := leads_to[place]] and halves[place] < 2 * most_edges:
                    is_new[other] = False
                    nodes.append(other)
                    taken.append(halves[place])
                    if eager:
                        spread([other], eager)

    at_roots = np.full(len(nodes), ROOT)
    spread(nodes.copy(), eager)
    spread(nodes, len(start))
    half = np.array(taken, np.int64)
    return Walk(np.array(nodes, np.int64), np.append(at_roots, ends[half]), np.append(at_roots, half // 2))


def walk(node_count: int, edges: Iterable[tuple[int, int]], roots: Iterable[int]) -> dict[int, Step]:
    """How each node was reached, in the order of `walked`."""
    start, end = np.array(list(edges), np.int64).reshape(-1, 2).T
    nodes, parents, reached_by = (own.tolist() for own in walked(node_count, start, end, roots))
    return dict(zip(nodes, map(Step, parents, reached_by), strict=True))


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

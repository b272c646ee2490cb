import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from network.model.graph import ROOT, Step, islands, spanning_tree, walk, walked
from tests.random_feeders import random_feeder

NODES = 20


def random_edges(seed):
    """Loops, parallel edges, edges from a node to itself and islands all occur."""
    return np.random.default_rng(seed).integers(NODES, size=(22, 2))


def matrix(edges):
    return sparse.csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(NODES, NODES))


def depths(reached, edges):
    """Fails unless parents come first, and each step's edge joins a node to its parent."""
    depth = {ROOT: -1}
    for node, step in reached.items():
        assert step == Step(ROOT, ROOT) or {node, step.parent} == set(edges[step.edge])
        depth[node] = depth[step.parent] + 1
    return [depth.get(node, np.inf) for node in range(NODES)]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("roots", [[3], [11, 2]])
def test_each_node_is_reached_by_a_shortest_path(seed, roots):
    edges = random_edges(seed)
    reached = walk(NODES, edges.tolist(), roots)
    expected = dijkstra(matrix(edges), directed=False, indices=roots, unweighted=True, min_only=True)
    assert list(reached)[: len(roots)] == roots
    assert depths(reached, edges) == expected.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_eager_edges_close_no_loop_but_their_own(seed):
    edges, eager = random_edges(seed), 8
    reached = {node: Step(*step) for node, *step in zip(*walked(NODES, *edges.T, [3], eager=eager), strict=True)}
    _, island = connected_components(matrix(edges), directed=False)
    assert np.isfinite(depths(reached, edges)).tolist() == (island == island[3]).tolist()
    # A forest over the eager edges has one edge fewer than nodes in each of their groups.
    _, group = connected_components(matrix(edges[:eager]), directed=False)
    followed = sum(0 <= step.edge < eager for step in reached.values())
    assert followed == len(reached) - len(set(group[list(reached)]))


def test_no_roots_reach_nothing():
    assert walk(2, [(0, 1)], []) == {}


def test_the_spanning_tree_of_a_radial_feeder_is_the_feeder():
    network = random_feeder(0, 30)
    ends = zip(network.branches.from_node, network.branches.to_node, strict=True)
    expected = {child: Step(parent, row) for row, (parent, child) in enumerate(ends)}
    assert spanning_tree(network) == expected | {network.sources.node[0]: Step(ROOT, ROOT)}


def test_islands_are_those_that_scipy_finds():
    rng = np.random.default_rng(0)
    for edges in (0, 150, 300):
        start, end = rng.integers(300, size=(2, edges))
        _, group = connected_components(sparse.coo_array((np.ones(edges), (start, end)), (300, 300)), directed=False)
        assert islands(300, start, end).tolist() == np.unique(group, return_index=True)[1][group].tolist()

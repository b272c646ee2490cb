from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import planner
from results.plots.plan.diagram import wiring_of
from results.plots.plan.layout import layout_of
from results.plots.plan.tree import forest_of
from tests.random_feeders import random_feeder


def cells(route):
    """The points of the grid that a route passes, after the node where it starts."""
    start, corner, end = route
    rise = int((corner - start).imag)
    return {start + 1j * np.sign(rise) * step for step in range(1, abs(rise) + 1)} | {end}


@pytest.mark.parametrize("source", ["baran-wu-69", 1, 2, 3])
def test_in_a_tree_no_lines_cross(source):
    network = planner.load_network(source) if isinstance(source, str) else random_feeder(source, 120)
    layout, parent = layout_of(network), forest_of(network).parent
    assert layout.kind == "rows"
    assert len(set(layout.points)) == network.node_count
    for one, other in combinations(np.flatnonzero(parent >= 0), 2):
        assert parent[one] == parent[other] or not cells(layout.routes[one]) & cells(layout.routes[other])


def test_a_bushy_tree_is_bent_into_a_circle():
    network = random_feeder(0, 400)
    ends = np.arange(1, 400)
    bushy = replace(network, branches=replace(network.branches, from_node=(ends - 1) // 3, to_node=ends))
    layout = layout_of(bushy)
    assert layout.kind == "circle"
    assert len(set(layout.points.round(6))) == 400


def test_coordinates_are_used_and_a_bus_without_any_joins_a_neighbour():
    network = random_feeder(0, 20)
    x, y = np.random.default_rng(0).uniform(1000, 2000, (2, 20))
    x[7] = np.nan
    layout = layout_of(replace(network, buses=replace(network.buses, x=x, y=y)))
    assert layout.kind == "map"
    assert np.delete(layout.points, 7).tolist() == np.delete(x + 1j * y, 7).tolist()
    assert layout.points[7] in np.delete(layout.points, 7)


def test_every_branch_of_a_meshed_network_is_drawn_between_its_ends():
    network = random_feeder(4, 60, loops=3)
    points, branches = layout_of(network).points, network.branches
    for route, *ends in zip(wiring_of(network).routes, branches.from_node, branches.to_node, strict=True):
        assert set(route[[0, -1]].round(9)) == set(points[ends].round(9))

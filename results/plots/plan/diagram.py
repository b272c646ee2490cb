"""What both maps draw of a network: its branches, and the equipment of one evaluation on them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Complexes, Ints
from network.model import Network
from results.display import DisplayedResult, Marker, displays
from results.naming import bus_names
from results.plots.plan.layout import Layout, layout_of
from results.plots.plan.tree import forest_of
from results.records.evaluation import Evaluation
from scenarios.equipment.branches import end_nodes

_SUBSTATION = Marker("substation", "D", "solid", 7)
_MOST_FULL_SIZE = 40  # symbols of one sort; more are drawn at half their size
_BOW = 0.5  # of the distance between rows
HIGHLIGHT = "#7fd6b0"  # behind the branches that a marker runs along


class Wiring(NamedTuple):
    """For each branch."""

    ends: Ints  # `[branch, end]`: the nodes that it joins when it is closed
    routes: list[Complexes]

    def middle(self, branch: int) -> complex:
        """Of the last leg of a route that has a corner."""
        route = self.routes[branch]
        return complex(route[(len(route) - 1) // 2 :][:2].mean())

    def grades(self, by_node: Ints) -> Ints:
        """The worse grade of its two ends."""
        return by_node[self.ends].max(axis=1)


class Symbols(NamedTuple):
    marker: Marker
    size: float  # in points
    spots: Complexes
    nodes: list[int]  # those of the spots that are nodes


class Callout(NamedTuple):
    node: int
    bus: str
    text: str


@lru_cache(maxsize=2)
def wiring_of(network: Network) -> Wiring:
    layout, parent = layout_of(network), forest_of(network).parent
    ends = end_nodes(network).T
    start, end = ends.T
    fed = np.select([parent[end] == start, parent[start] == end], [end, start], -1)
    routes = [layout.routes[node] if node >= 0 else _tie(layout, ends[row]) for row, node in enumerate(fed.tolist())]
    return Wiring(ends, routes)


def _tie(layout: Layout, ends: Ints) -> Complexes:
    """A branch that is no part of the tree. In rows it is bowed, so that it cannot lie on one of them."""
    start, end = layout.points[ends]
    if layout.kind != "rows":
        return np.array([start, end])
    along, sideways = np.linspace(0, 1, 12), 1j * (end - start) / abs(end - start or 1)
    return np.asarray(start + along * (end - start) + 4 * _BOW * along * (1 - along) * sideways)


def open_in(result: DisplayedResult, evaluation: Evaluation) -> Bools:
    """For each branch."""
    switches = result.built_network(evaluation).switches
    return np.isin(np.arange(len(result.study.network.branches)), switches.branch[switches.closed == 0])


def symbols_of(result: DisplayedResult, evaluation: Evaluation) -> list[Symbols]:
    """In the order of drawing, so what is new comes last. A marker that only runs along branches has no spots."""
    network, found = result.study.network, []
    points, wiring = layout_of(network).points, wiring_of(network)
    own = [marker for display in displays(result, evaluation) for marker in display.markers()]
    # What is there already must not look like something to buy.
    of_new = {(one.symbol, one.fill) for one in own if one.new}
    own = [one._replace(symbol="o") if not one.new and (one.symbol, one.fill) in of_new else one for one in own]
    for marker in (_SUBSTATION._replace(nodes=network.sources.node.tolist()), *sorted(own, key=lambda one: one.new)):
        at_ends = (int(wiring.ends[branch, end]) for branch, end in marker.branch_ends)
        nodes = [*map(network.node_of, marker.buses), *at_ends, *map(int, marker.nodes)]
        spots = np.append(points[nodes], [wiring.middle(branch) for branch in marker.midpoints])
        if len(spots) or len(marker.branches):
            found.append(Symbols(marker, marker.size / (1 if len(spots) < _MOST_FULL_SIZE else 2), spots, nodes))
    return found


def callouts_of(result: DisplayedResult, evaluation: Evaluation) -> list[Callout]:
    """One for each bus at which something is bought."""
    network, bought = result.study.network, dict[str, list[str]]()
    for site in (site for display in displays(result, evaluation) if display.bought for site in display.new_sites()):
        bought.setdefault(str(site.bus), []).append(site.callout)
    names = bus_names(network)
    return [Callout(network.node_of(bus), names.get(bus, bus), ", ".join(texts)) for bus, texts in bought.items()]

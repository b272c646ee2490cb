"""What both maps draw of a network: its branches, and the equipment of one evaluation on them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Complexes, Ints
from network.model import Network
from results.display import DisplayedResult, Marker, displays
from results.naming import bus_names
from results.plots.plan.layout import layout_of
from results.plots.plan.tree import forest_of
from results.records.evaluation import Evaluation

_SUBSTATION = Marker("substation", "D", "solid", 7)
_MOST_FULL_SIZE = 40  # symbols of one sort; more are drawn at half their size
HIGHLIGHT = "#7fd6b0"  # behind the branches that a marker runs along


class Wiring(NamedTuple):
    """For each branch."""

    ends: Ints  # `[branch, end]`: the nodes that it joins when it is closed
    routes: list[Complexes]
    ties: Bools  # It closes a loop, so the layout has left it no room.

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
    ends = np.column_stack([network.branches.from_node, network.branches.to_node])
    start, end = ends.T
    fed = np.select([parent[end] == start, parent[start] == end], [end, start], -1)
    routes = [layout.routes[node] if node >= 0 else layout.points[ends[row]] for row, node in enumerate(fed.tolist())]
    return Wiring(ends, routes, fed < 0)


def symbols_of(result: DisplayedResult, evaluation: Evaluation) -> list[Symbols]:
    """In the order of drawing, so what is new comes last. A marker that only runs along branches has no spots."""
    network, found = result.study.network, []
    points, wiring = layout_of(network).points, wiring_of(network)
    own = [marker for display in displays(result, evaluation) for marker in display.markers()]
    for marker in (_SUBSTATION._replace(nodes=network.sources.node.tolist()), *sorted(own, key=lambda one: one.new)):
        at_ends = (int(wiring.ends[branch, end]) for branch, end in marker.branch_ends)
        nodes = [*map(network.node_of, marker.buses), *at_ends, *map(int, marker.nodes)]
        spots = np.append(points[nodes], [wiring.routes[branch][-2:].mean() for branch in marker.midpoints])
        if len(spots) or len(marker.branches):
            found.append(Symbols(marker, marker.size / (1 if len(spots) < _MOST_FULL_SIZE else 2), spots, nodes))
    return found


def callouts_of(result: DisplayedResult, evaluation: Evaluation) -> list[Callout]:
    """One for each bus at which something is bought."""
    network, bought = result.study.network, dict[str, list[str]]()
    for site in (site for display in displays(result, evaluation) for site in display.new_sites()):
        bought.setdefault(str(site.bus), []).append(site.callout)
    names = bus_names(network)
    return [Callout(network.node_of(bus), names.get(bus, bus), ", ".join(texts)) for bus, texts in bought.items()]

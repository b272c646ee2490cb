"""Where a diagram puts each node: at the network's coordinates, else in a tidy tree."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from network.arrays import Complexes, Floats
from network.model import Network
from results.plots.plan.tree import Forest, by_node, first_loose_end, forest_of

_MOST_ROWS = 45  # A tree with more is bent into a circle, which has more room for its ends.
_ARC_STEP = 0.06  # radians


class Layout(NamedTuple):
    kind: Literal["map", "rows", "circle"]
    points: Complexes  # x + iy of each node
    routes: list[Complexes]  # for each node, the line from the node that feeds it

    @property
    def size(self) -> complex:
        return complex(np.ptp(self.points.real), np.ptp(self.points.imag))


@lru_cache(maxsize=2)
def layout_of(network: Network) -> Layout:
    tree = forest_of(network)
    above = np.where(tree.parent < 0, np.arange(len(tree.parent)), tree.parent)
    if (points := _mapped(network)) is not None:
        return Layout("map", points, list(np.column_stack([points[above], points])))
    row, depth, loose = _rows(tree), tree.depth.copy(), slice(first_loose_end(network), None)
    row[loose], depth[loose] = row[above[loose]], depth[above[loose]]  # They are not drawn.
    tree = tree._replace(depth=depth)
    if np.ptp(row) <= max(_MOST_ROWS, tree.depth.max() / 2):
        points = tree.depth - 1j * row
        return Layout("rows", points, list(np.column_stack([points[above], tree.depth[above] - 1j * row, points])))
    angle, radius = 2 * np.pi * (row - row.min()) / (np.ptp(row) * 1.01), tree.depth + tree.depth.max() / 8
    points = radius * np.exp(1j * angle)
    arcs = (np.linspace(a, b, 1 + math.ceil(abs(a - b) / _ARC_STEP)) for a, b in zip(angle[above], angle, strict=True))
    routes = [np.append(r * np.exp(1j * arc), end) for r, arc, end in zip(radius[above], arcs, points, strict=True)]
    return Layout("circle", points, routes)


def _mapped(network: Network) -> Complexes | None:
    """None unless most buses have coordinates, and these spread them out."""
    buses = network.buses
    known = np.isfinite(buses.x) & np.isfinite(buses.y) & (buses.node >= 0)
    distinct = len(np.unique(buses.x[known] + 1j * buses.y[known]))
    if known.sum() < 0.8 * (buses.node >= 0).sum() or distinct < max(2, 0.3 * network.node_count):
        return None
    x, y = (by_node(network, np.where(known, values, np.nan)) for values in (buses.x, buses.y))
    if np.nanmax(abs(x)) <= 180 and np.nanmax(abs(y)) < 85 and np.ptp(buses.y[known]) < 3:
        x = x * math.cos(math.radians(np.nanmean(y)))  # They are longitudes.
    points, tree = x + 1j * y, forest_of(network)
    for node in sorted(np.flatnonzero(np.isnan(points)), key=lambda node: -tree.depth[node]):
        below = [points[child] for child in tree.children[node]]
        points[node] = below[0] if below else np.nanmean(points)
    return points


def _rows(tree: Forest) -> Floats:
    """Each trunk is a row, with laterals on both sides, as near to it as they fit. No lines cross."""
    row, floor = np.zeros(len(tree.parent)), 0.0
    for root in tree.roots:
        trunk = tree.chain(root)
        skylines, placed = np.zeros((2, len(trunk))), dict.fromkeys(trunk, 0.0)
        for lateral in _laterals(tree, trunk)[::-1]:
            start = tree.depth[lateral] - 1
            side = int(skylines[:, start : start + len(tree.chain(lateral)) + 1].max(axis=1).argmin())
            waiting = [lateral]
            while waiting:
                chain = tree.chain(waiting.pop())
                span = skylines[side, tree.depth[chain[0]] - 1 : tree.depth[chain[-1]] + 1]
                span[:] = span.max() + 1
                placed |= dict.fromkeys(chain, -span[0] if side else span[0])
                waiting += _laterals(tree, chain)
        row[list(placed)] = np.array(list(placed.values())) + skylines[1].max() + floor
        floor += skylines.max(axis=1).sum() + 1.5
    return row


def _laterals(tree: Forest, chain: list[int]) -> list[int]:
    """Taken from the end of this list, a lateral is placed before any that must pass over it."""
    return [child for node in chain for child in tree.children[node][1:]]

"""An order of elimination that keeps the factor sparse and the iteration short."""

import heapq
from collections.abc import Callable, Iterable

import numpy as np

from network.arrays import Bools, Ints
from network.powerflow.multiphase.layout import Pattern

_MOST_NEIGHBOURS = 8  # those of a node on a three-phase line: two at its own bus, and three on either side
_SPARE_FILL = 1  # Taking out the first node of such a bus adds nine links and removes eight.


def ordered(count: int, links: Iterable[tuple[int, int]], active: Bools, border: Bools) -> tuple[Ints, Pattern]:
    """Each node's row, and the factor's pattern.

    First come nodes without injections, as long as taking them out adds no work: the iteration never visits them. The
    `border` comes last. Within each part the order is by minimum degree, which on a tree runs from the leaves inwards.
    """
    around: list[set[int]] = [set() for _ in range(count)]
    for one, other in links:
        around[one].add(other)
        around[other].add(one)
    order, left = list[int](), [True] * count
    is_active, is_border = (active | border).tolist(), border.tolist()

    def is_cheap(node: int) -> bool:
        near = around[node]
        if len(near) > _MOST_NEIGHBOURS:
            return False
        fill = sum(len(near - around[other]) - 1 for other in near) // 2
        return fill <= len(near) + _SPARE_FILL

    def eliminate(belongs: Callable[[int], bool], may: Callable[[int], bool] = lambda node: True) -> int:
        heap = [(len(around[node]), node) for node in range(count) if left[node] and belongs(node)]
        heapq.heapify(heap)
        while heap:
            degree, node = heapq.heappop(heap)
            if not left[node] or degree != len(around[node]) or not may(node):
                continue
            left[node] = False
            order.append(node)
            for other in around[node]:
                theirs = around[other]
                theirs |= around[node]
                theirs -= {node, other}
                if belongs(other):
                    heapq.heappush(heap, (len(theirs), other))
        return len(order)

    first_active = eliminate(lambda node: not is_active[node], is_cheap)
    first_border = eliminate(lambda node: not is_border[node])
    eliminate(lambda node: True)
    row = np.empty(count, np.int64)
    row[order] = np.arange(count)
    rows = row.tolist()
    columns = [sorted(rows[other] for other in around[node]) for node in order]
    start = np.cumsum([0, *map(len, columns)])
    entries = np.array([entry for column in columns for entry in column], np.int64)
    return row, Pattern(start, entries, first_active, first_border)

"""Impedances between rows, by backward and forward passes over the tree: no bus-by-bus matrix is ever formed."""

from functools import cached_property

import numpy as np

from network.arrays import Complexes, Ints
from network.powerflow.jit import Kernel

_SINGULAR = 1e-14  # of the largest singular value: a loop impedance below that is rounding error


@Kernel
def tree_voltage_drops(parent: Ints, z: Complexes, columns: Complexes) -> None:
    """Turn `[row, column]` currents drawn into the voltage drops that they cause, in place and per unit.

    `parent` and `z` are `[row]`, as in `Tree`. A backward pass sums `i[row] = drawn[row] + sum(i[children])`, and a
    forward pass `drop[row] = drop[parent] + z[row] * i[row]`.
    """
    for row in range(len(parent) - 1, -1, -1):
        if parent[row] >= 0:
            for column in range(columns.shape[1]):
                columns[parent[row], column] += columns[row, column]
    for row in range(len(parent)):
        for column in range(columns.shape[1]):
            above = columns[parent[row], column] if parent[row] >= 0 else 0j
            columns[row, column] = above + z[row] * columns[row, column]


class Impedance:
    """The series impedances of a tree and its links, with the sources as ground. Shunts and loads are left out.

    With `T` the tree's impedance matrix, and `C[row, link]` the currents that a unit current in each link draws,

        Z = T - T C y_loops Cᴴ T,    y_loops = inverse(Cᴴ T C + diag(z_link))

    `parent` and `z` are as in `Tree`, and the other arguments as in `Links`.
    """

    def __init__(self, parent: Ints, z: Complexes, start: Ints, end: Ints, ratio: Complexes, z_link: Complexes) -> None:
        self._parent, self._z = parent, z
        drawn = np.zeros((len(parent), len(start)), complex)
        np.add.at(drawn, (start, np.arange(len(start))), ratio.conj())
        np.add.at(drawn, (end, np.arange(len(start))), -1)
        self._drop_by_link = self._drops(drawn.copy())  # T C
        self._gap_by_row = self._drops(drawn.conj())  # the transpose of Cᴴ T, since T is symmetric
        z_loops = ratio[:, None] * self._drop_by_link[start] - self._drop_by_link[end] + np.diag(z_link)
        # The current around a loop without impedance is undetermined; the pseudo-inverse takes the least.
        self.y_loops: Complexes = np.ascontiguousarray(np.linalg.pinv(z_loops, rcond=_SINGULAR), dtype=complex)

    def between(self, rows: Ints) -> Complexes:
        """`Z[rows, rows]`: the voltage drop at each for a unit current drawn at each."""
        shared = self._path[self._junctions(rows)] if len(rows) else np.zeros((0, 0), complex)
        return shared - self._drop_by_link[rows] @ self.y_loops @ self._gap_by_row[rows].T

    def driving_point(self) -> Complexes:
        """The diagonal of `Z`. That of `T` is the impedance of each row's path to its source."""
        return self._path[:-1] - ((self._drop_by_link @ self.y_loops) * self._gap_by_row).sum(axis=1)

    def resistive_drops(self, edge_currents: Complexes) -> Complexes:
        """The drop from the source to each row over resistances alone, for `[row, case]` currents in the tree."""
        drawn, below = np.array(edge_currents, order="C"), self._parent >= 0
        np.subtract.at(drawn, self._parent[below], edge_currents[below])
        tree_voltage_drops(self._parent, self._z.real.astype(complex), drawn)
        return drawn

    @cached_property
    def _path(self) -> Complexes:
        """`[row]`: the impedance from its source; and then a 0, for the row -1."""
        path = [*self._z.tolist(), 0j]
        for row, parent in enumerate(self._parent.tolist()):
            path[row] += path[parent]
        return np.array(path)

    def _junctions(self, rows: Ints) -> Ints:
        """`[row, row]`: the last row that the paths to two rows share, or -1 if they come from different sources.

        In depth-first order, it is the earliest parent of the rows after the first of the two, up to the second.
        """
        place, row_at, parent_at = self._depth_first
        places, own = np.unique(place[rows], return_inverse=True)
        with_the_one_before = np.append(0, np.minimum.reduceat(parent_at[: places[-1] + 1], places[:-1] + 1))
        shared = np.where(np.tri(len(places), dtype=bool), len(place), with_the_one_before)
        np.fill_diagonal(shared, places)
        shared = np.minimum.accumulate(shared, axis=1)
        return row_at[np.minimum(shared, shared.T)[own[:, None], own]]

    @cached_property
    def _depth_first(self) -> tuple[Ints, Ints, Ints]:
        """Each row's place in that order; each place's row; and the place of its parent. The last two keep a -1."""
        parents, size = self._parent.tolist(), [1] * (len(self._parent) + 1)
        for row in reversed(range(len(parents))):
            size[parents[row]] += size[row]
        places, free = [-1] * len(size), [0] * len(size)  # the latter for the next child
        for row, parent in enumerate(parents):
            places[row], free[row] = free[parent], free[parent] + 1
            free[parent] += size[row]
        place = np.array(places)
        row_at = place[:-1].argsort()
        return place[:-1], np.append(row_at, -1), place[self._parent[row_at]]

    def _drops(self, drawn: Complexes) -> Complexes:
        if drawn.size:
            tree_voltage_drops(self._parent, self._z, drawn)
        return drawn

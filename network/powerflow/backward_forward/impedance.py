"""Impedances between rows, by backward and forward passes over the tree: no bus-by-bus matrix is ever formed."""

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
        drawn = np.zeros((len(self._parent), len(rows)), complex)
        drawn[rows, np.arange(len(rows))] = 1
        return self._drops(drawn)[rows] - self._drop_by_link[rows] @ self.y_loops @ self._gap_by_row[rows].T

    def driving_point(self) -> Complexes:
        """The diagonal of `Z`. That of `T` is the impedance of each row's path to its source."""
        path = self._z.copy()
        for row, parent in enumerate(self._parent):
            if parent >= 0:
                path[row] += path[parent]
        return path - ((self._drop_by_link @ self.y_loops) * self._gap_by_row).sum(axis=1)

    def resistive_drops(self, edge_currents: Complexes) -> Complexes:
        """The drop from the source to each row over resistances alone, for `[row, case]` currents in the tree."""
        drawn, below = np.array(edge_currents, order="C"), self._parent >= 0
        np.subtract.at(drawn, self._parent[below], edge_currents[below])
        tree_voltage_drops(self._parent, self._z.real.astype(complex), drawn)
        return drawn

    def _drops(self, drawn: Complexes) -> Complexes:
        if drawn.size:
            tree_voltage_drops(self._parent, self._z, drawn)
        return drawn

"""Impedances between rows, by sweeps over the tree: no bus-by-bus matrix is ever formed."""

import numpy as np

from network.arrays import Complexes, Ints
from network.powerflow.jit import Kernel


@Kernel
def the_impedance_solver(parent: Ints, z: Complexes, columns: Complexes) -> None:
    """Turn each column of drawn currents into the voltage drops that it causes on the tree."""
    for row in range(len(parent) - 1, -1, -1):
        if parent[row] >= 0:
            for column in range(columns.shape[1]):
                columns[parent[row], column] += columns[row, column]
    for row in range(len(parent)):
        for column in range(columns.shape[1]):
            above = columns[parent[row], column] if parent[row] >= 0 else 0j
            columns[row, column] = above + z[row] * columns[row, column]


class Impedance:
    """The series impedances of a tree and its links, with the sources as ground. Shunts and loads are left out."""

    def __init__(self, parent: Ints, z: Complexes, start: Ints, end: Ints, ratio: Complexes, z_link: Complexes) -> None:
        self._parent, self._z = parent, z
        drawn = np.zeros((len(parent), len(start)), complex)
        np.add.at(drawn, (start, np.arange(len(start))), ratio.conj())
        np.add.at(drawn, (end, np.arange(len(start))), -1)
        self._drop_by_link = self._drops(drawn.copy())
        self._gap_by_row = self._drops(drawn.conj())
        z_loops = ratio[:, None] * self._drop_by_link[start] - self._drop_by_link[end] + np.diag(z_link)
        # The current around a loop without impedance is undetermined; the pseudo-inverse takes the least.
        self.y_loops: Complexes = np.ascontiguousarray(np.linalg.pinv(z_loops, rcond=1e-14), dtype=complex)

    def between(self, rows: Ints) -> Complexes:
        """The voltage drop at each of `rows` for a unit current drawn at each."""
        drawn = np.zeros((len(self._parent), len(rows)), complex)
        drawn[rows, np.arange(len(rows))] = 1
        return self._drops(drawn)[rows] - self._drop_by_link[rows] @ self.y_loops @ self._gap_by_row[rows].T

    def driving_point(self) -> Complexes:
        """The impedance seen from every row."""
        path = self._z.copy()
        for row, parent in enumerate(self._parent):
            if parent >= 0:
                path[row] += path[parent]
        return path - ((self._drop_by_link @ self.y_loops) * self._gap_by_row).sum(axis=1)

    def resistive_drops(self, edge_currents: Complexes) -> Complexes:
        """The drop from the source to each row over resistances alone, for `[row, case]` currents in the tree."""
        drawn, below = np.array(edge_currents, order="C"), self._parent >= 0
        np.subtract.at(drawn, self._parent[below], edge_currents[below])
        the_impedance_solver(self._parent, self._z.real.astype(complex), drawn)
        return drawn

    def _drops(self, drawn: Complexes) -> Complexes:
        if drawn.size:
            the_impedance_solver(self._parent, self._z, drawn)
        return drawn

"""Impedances between ports, which steer a search. They are per unit on 1 MVA in all phases together."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from network.arrays import Complexes, Floats, Ints
from network.powerflow.multiphase.layout import NONE, Grid, Loads, Ports
from network.powerflow.multiphase.packing import Entries, leg_entries
from network.powerflow.multiphase.structure import Structure

_STIFF = 1e4  # times a source's admittance, so that its own impedance does not count
_TRACE_OF_LOAD = 1e-6  # keeps a pivot at a node that only a load holds
_PORTS_AT_ONCE = 64  # bounds the memory


class Impedances:
    """A port draws its current `w`, which gives it a unit of power at the angles of no load: then z = wᴴ Z w."""

    def __init__(self, structure: Structure, grid: Grid, loads: Loads) -> None:
        self._structure, self._grid, self._loads = structure, grid, loads

    def between(self, ports: Ports, numbers: Ints) -> Complexes:
        w = self._currents(ports, numbers, self._no_load)
        blocks = [w.conj().T @ drops for _, drops in self._drops(self._series, w)]
        return np.hstack([np.empty((len(numbers), 0), complex), *blocks])

    def at(self, ports: Ports, numbers: Ints, *, with_grid: bool) -> Complexes:
        factor = self._with_grid if with_grid else self._series
        blocks = [
            own.conj().multiply(drops).sum(axis=0)
            for own, drops in self._drops(factor, self._currents(ports, numbers, self._no_load))
        ]
        return np.concatenate([np.empty(0, complex), *blocks])

    def loss_sensitivity(self, ports: Ports, numbers: Ints, v: Complexes, ratios: Floats) -> Floats:
        """`[port, case]` from `[case, row]` voltages and `[case, ratio]`. Losses are iᴴ H i, with H = (Z + Zᴴ) / 2.

        A Mvar supplied at a port draws the current j w, so it saves -2 Re((j w)ᴴ H i).
        """
        terms, count = self._grid.currents, self._structure.count
        into = terms.y * v[:, terms.row] / (ratios[:, terms.near] * ratios[:, terms.far])
        by_row = sparse.csr_array(
            (np.ones(len(terms.y)), (self._structure.term_rows, np.arange(len(terms.y)))), (count, len(terms.y))
        )
        drawn = -(by_row @ into.T)
        drawn[self._grid.sources.row] = 0
        resistive = (self._series.solve(drawn) + self._series.solve(drawn, trans="H")) / 2
        return -2 * (self._currents(ports, numbers, v.mean(axis=0)).conj().T @ resistive).imag

    def _currents(self, ports: Ports, numbers: Ints, v: Complexes) -> sparse.csc_array:
        v = np.append(v, 0)
        column, leg = np.nonzero(ports.row[numbers] != NONE)
        port = numbers[column]
        row, other = ports.row[port, leg], ports.other[port, leg]
        w = 1e3 * ports.share[port] * np.sqrt(ports.per_base2[port]) * np.exp(1j * np.angle(v[row] - v[other]))
        shape = len(v), len(numbers)
        return sparse.csc_array((np.r_[w, -w], (np.r_[row, other], np.r_[column, column])), shape)[:-1]

    @staticmethod
    def _drops(factor: SuperLU, w: sparse.csc_array) -> Iterator[tuple[sparse.csc_array, Complexes]]:
        for first in range(0, w.shape[1], _PORTS_AT_ONCE):
            own = w[:, first : first + _PORTS_AT_ONCE]
            yield own, factor.solve(own.toarray())

    @cached_property
    def _no_load(self) -> Complexes:
        sources, currents = self._grid.sources, np.zeros(self._structure.count, complex)
        np.add.at(currents, sources.row, _STIFF * sources.y * sources.emf)
        return self._series.solve(currents)

    @cached_property
    def _series(self) -> SuperLU:
        return self._factored(_STIFF)

    @cached_property
    def _with_grid(self) -> SuperLU:
        return self._factored(1)

    def _factored(self, stiffness: float) -> SuperLU:
        terms, sources, loads, size = self._grid.currents, self._grid.sources, self._loads, self._structure.count + 1
        lists = (
            Entries(self._structure.term_rows, terms.row, terms.y),
            Entries(sources.row, sources.other, stiffness * sources.y),
            leg_entries(loads.row, loads.other, _TRACE_OF_LOAD * abs(loads.y).max(axis=0, initial=1)),
        )
        row, column, y = Entries.joined(*lists)
        return splu(sparse.csc_array((y, (row, column)), (size, size))[:-1, :-1])

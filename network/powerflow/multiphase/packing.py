"""A circuit's loads, shunts and sources as the kernel's arrays, and the factor of its matrix."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from network.arrays import Complexes, Floats, Ints
from network.model.multiphase import GROUND, Curves, MultiphaseNetwork
from network.powerflow.lanes import IM, RE, WIDTH
from network.powerflow.multiphase.factoring import multiphase_factoring
from network.powerflow.multiphase.layout import NONE, POLYNOMIAL, Core, Factor, Grid, Loads, Pattern, Shunts, Sources
from network.powerflow.multiphase.structure import Structure

_FITTED_PU = (0.3, 1.7)  # Beyond these, an exponential load's admittance stays as it is there.
_MOST_DEGREE, _FIT_ERROR = 40, 1e-13
_LEAST_IN_MATRIX = 1e-3  # of a load's own admittance, so that a node with nothing else on it keeps a pivot


class Entries(NamedTuple):
    """Of the admittance matrix."""

    row: Ints
    column: Ints
    y: Complexes

    @classmethod
    def joined(cls, *parts: "Entries") -> "Entries":
        return cls._make(np.concatenate(column) for column in zip(*parts, strict=True))


def loads_of(network: MultiphaseNetwork, structure: Structure, load_scale: Floats, *, whole: bool) -> Loads:
    """The matrix gets the `whole` of each load's admittance, or else the share with which the iteration is quickest.

    For a power that goes with u**k, that is k / 2: the rest of its current's derivative is in conj(v).
    """
    legs = network.circuit.legs
    node, other = np.where(legs.node == GROUND, [legs.other, legs.node], [legs.node, legs.other])
    per_base = structure.base_volts[node] / legs.base_volts
    y = legs.va.conj() / 1e6 * per_base**2
    scale = load_scale[:, legs.row]
    own = network.circuit.curves
    shares = np.ones(len(own)) if whole else own.impedance + (own.current + own.exponential * own.exponent) / 2
    # Generation stays out of the matrix, which it would weaken.
    p_share, q_share = (
        np.maximum(shares[curve] * scale.mean(axis=0), _LEAST_IN_MATRIX) for curve in (legs.p_curve, legs.q_curve)
    )
    y_matrix = np.where(y.real < 0, 0, y.real * p_share + 1j * y.imag * q_share)
    rows, by_level = structure.row, np.ascontiguousarray(scale * y)
    curves = legs.p_curve.astype(np.uint32), legs.q_curve.astype(np.uint32), *_curve_table(network.circuit.curves)
    return Loads(rows[node], rows[other], by_level, y_matrix, per_base, *curves)


@lru_cache(maxsize=4)
def _curve_table(curves: Curves) -> tuple[Floats, Ints]:
    """A power of u has no vector instruction, so it is a polynomial that agrees with it to `_FIT_ERROR`."""
    low = np.clip(np.maximum(curves.low, curves.v_min), *_FITTED_PU)
    high = np.maximum(np.clip(curves.v_max, *_FITTED_PU), low + 1e-3)
    middle, half = (high + low) / 2, (high - low) / 2
    table, degree = np.zeros((len(curves), POLYNOMIAL + _MOST_DEGREE + 1)), np.full(len(curves), NONE)
    limits = curves.low, curves.v_min, curves.v_max, curves.lowest, curves.below, curves.below_per_u, curves.above
    terms = curves.impedance, curves.current, curves.power, curves.dropout, middle, 1 / half
    table[:, :POLYNOMIAL] = np.column_stack([*limits, *terms])
    for row in np.flatnonzero(curves.exponential):
        points = chebyshev.chebpts1(_MOST_DEGREE + 1)
        series = chebyshev.chebfit(
            points, (middle[row] + half[row] * points) ** (curves.exponent[row] - 2), _MOST_DEGREE
        )
        powers = chebyshev.cheb2poly(chebyshev.chebtrim(series, _FIT_ERROR)) * curves.exponential[row]
        degree[row], table[row, POLYNOMIAL : POLYNOMIAL + len(powers)] = len(powers) - 1, powers
    return table, degree


def _pairs(nodes: Ints) -> tuple[Ints, Ints]:
    """Of the conductors that are not grounded."""
    live = np.flatnonzero(nodes != GROUND)
    return np.repeat(live, len(live)), np.tile(live, len(live))


def shunts_of(network: MultiphaseNetwork, structure: Structure) -> Shunts:
    """The capacitors, then the groundings as shunts of one step."""
    circuit = network.circuit
    each = [(one.nodes, one.y) for one in circuit.shunts] + [(one.nodes, one.y[None]) for one in circuit.groundings]
    last = np.array([len(y) - 1 for _, y in each], np.int64)
    first = np.minimum(np.append(np.rint(network.shunts.step), np.zeros(len(circuit.groundings))), last).clip(min=0)
    steps = np.arange(last.max(initial=0) + 1)
    rows, others, values = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty((0, len(steps)), complex)]
    for nodes, y in each:
        own, other = _pairs(nodes)
        rows.append(structure.row[nodes[own]])
        others.append(structure.row[nodes[other]])
        values.append(structure.per_unit(y[steps.clip(max=len(y) - 1)][:, own, other], nodes[own], nodes[other]).T)
    start, lossy = np.cumsum(list(map(len, rows))), np.array([y.real.any() for _, y in each], bool)
    terms = np.concatenate(rows), np.concatenate(others), np.ascontiguousarray(np.concatenate(values))
    return Shunts(start, *terms, first.astype(np.int64), last, lossy)


def sources_of(network: MultiphaseNetwork, structure: Structure) -> Sources:
    """A grounded conductor keeps its terms, since its voltage behind the impedance need not be 0."""
    columns: list[tuple[np.ndarray, ...]] = []
    for number, (nodes, y, volts) in enumerate(network.circuit.sources):
        own, other = np.nonzero(y * (nodes != GROUND)[:, None])
        base = np.where(nodes[other] == GROUND, nodes[own], nodes[other])
        y_pu, emf = structure.per_unit(y[own, other], nodes[own], base), volts[other] / structure.base_volts[base]
        columns.append((np.full(len(own), number), structure.row[nodes[own]], structure.row[nodes[other]], y_pu, emf))
    return Sources._make(np.concatenate(column) for column in zip(*columns, strict=True))


def leg_entries(row: Ints, other: Ints, y: Complexes) -> Entries:
    return Entries(np.r_[row, other, row, other], np.r_[row, other, other, row], np.r_[y, y, -y, -y])


def grid_of(network: MultiphaseNetwork, structure: Structure, loads: Loads) -> Grid:
    pattern, shunts, sources = structure.pattern, shunts_of(network, structure), sources_of(network, structure)
    on = shunts.y[np.arange(len(shunts.row)), np.repeat(shunts.first_step, np.diff(shunts.start))]
    lists = Entries(shunts.row, shunts.other, on), Entries(sources.row, sources.other, sources.y)
    row, column, y = Entries.joined(*lists, leg_entries(loads.row, loads.other, loads.y_matrix))
    live = (row < structure.count) & (column < structure.count)
    added = *structure.places(row[live], column[live]), y[live]
    part, at, terms = map(np.concatenate, zip(structure.fixed_terms, added, strict=True))
    lanes = []
    for number, size in enumerate((structure.count, len(pattern.row), len(pattern.row))):
        own = part == number
        sums = [np.bincount(at[own], values[own], size) for values in (terms.real, terms.imag)]
        lanes.append(np.repeat(np.column_stack(sums).astype(float)[:, :, None], WIDTH, axis=2))
    multiphase_factoring(pattern, Factor(*lanes))
    diagonal, lower, upper = (values[:, RE, 0] + 1j * values[:, IM, 0] for values in lanes)
    first, entry = pattern.border, pattern.start[pattern.border]
    border = Factor(diagonal[first:].copy(), lower[entry:].copy(), upper[entry:].copy())
    factor = Factor(diagonal, lower, upper)
    return Grid(pattern, factor, _core(pattern, factor), border, structure.currents, structure.stamps, shunts, sources)


def _core(pattern: Pattern, factor: Factor) -> Core:
    own = slice(pattern.start[pattern.active], pattern.start[pattern.border])
    column, row = np.repeat(np.arange(len(factor.diagonal)), np.diff(pattern.start))[own], pattern.row[own]
    upper = factor.upper[own] * np.where(row < pattern.border, factor.diagonal[row], 1) / factor.diagonal[column]
    return Core(column.astype(np.uint32), row.astype(np.uint32), factor.lower[own].copy(), upper)

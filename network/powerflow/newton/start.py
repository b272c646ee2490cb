"""Start points. A flat one fails behind a transformer that shifts the phase by 150 degrees."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network.arrays import Ints
from network.errors import InputError
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.state import State

_LOSS_SHARE = 0.1  # of the demand: more than a network's losses usually are


def starts(equations: Equations, factor: float = 1.0) -> Iterator[State]:
    """The voltages without load, first with the angles of a DC flow added and then alone."""
    network, regulated, size = equations.network, equations.regulated, equations.size
    sources, ratio, ones = network.sources, network.branches.ratio, np.ones(len(network.branches))
    at_sources = np.exp(1j * np.radians(sources.va_degree))
    if ratio.imag.any() or (ratio.real < 0).any() or np.ptp(sources.va_degree):
        va = np.angle(_solve_linear(equations, ratio / abs(ratio), sources.node, at_sources, np.zeros(size, complex)))
    else:
        va = np.full(size, np.angle(at_sources[0]))
    vm = _solve_linear(equations, abs(ratio), regulated.node, regulated.vm, np.zeros(size))
    q = np.clip(0, regulated.q_min, regulated.q_max)

    load = (equations.fixed + factor * equations.growing).sum(axis=0).real
    demand = np.maximum(load, 0)
    if len(network.generators) and 0 < -load.sum() < _LOSS_SHARE * demand.sum():
        # A small surplus is there to cover losses. A DC flow has none, and would push it all into the slack bus.
        load = load - load.sum() * demand / demand.sum()
    yield State(va + _solve_linear(equations, ones, sources.node, np.zeros(len(sources)), -load), vm, q, factor)
    yield State(va, vm, q, factor)


def _solve_linear(
    equations: Equations, ratio: np.ndarray, known: Ints, values: np.ndarray, injected: np.ndarray
) -> np.ndarray:
    """Solve the network of ideal ratios and resistors `|z|` that has these `values` at the `known` nodes.

    `ratio` is `[branch]`; `injected` and the result are `[node]`. With ratios of 1 and MW injected, it is a DC flow,
    whose result is in radians. With nothing injected, it carries the known values through the ratios.
    """
    branches, size = equations.network.branches, equations.size
    start, end, y = branches.from_node, branches.to_node, 1 / abs(branches.z)
    rows, columns = np.concatenate([start, start, end, end]), np.concatenate([start, end, start, end])
    entries = np.concatenate([y / abs(ratio) ** 2, -y / ratio.conj(), -y / ratio, y])
    entries[np.isin(rows, known)] = 0
    places = (np.concatenate([rows, known]), np.concatenate([columns, known]))
    matrix = sparse.csc_array((np.concatenate([entries, np.ones(len(known))]), places), shape=(size, size))
    side = injected.copy()
    side[known] = values
    try:
        solved = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1).solve(side)
    except RuntimeError:
        raise InputError(f"{equations.network.name}: every node must be supplied by a substation") from None
    solved[known] = values
    return solved

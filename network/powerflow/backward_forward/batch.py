"""Solving many cases on one network."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model import UNSUPPLIED, Network
from network.powerflow.backward_forward.kernel import backward_forward_iteration
from network.powerflow.backward_forward.lanes import WIDTH
from network.powerflow.backward_forward.layout import Cases, Checks, Demand, FlowBatch, Terminals, Work, new_work
from network.powerflow.backward_forward.topology import BranchEnd, Topology

_NO_CASES = np.empty((0, 0))
_NO_INDICES = np.empty(0, np.int64)
_ROWS_PER_THREAD = 25_000  # rows times cases under which waking a thread costs more than it saves


class BackwardForward:
    """A network prepared for the sweep at some load levels.

    `load_scale` is `[level, load row]` and `generator_scale` is `[level, generator]`; by default there is one level,
    the network as it stands. With `vm_limits`, answers carry the `excess` over them and over the branch ratings.
    """

    def __init__(
        self,
        network: Network,
        *,
        load_scale: Floats | None = None,
        generator_scale: Floats | None = None,
        regulated: Sequence[BranchEnd] = (),
        vm_limits: tuple[float, float] | None = None,
    ) -> None:
        self.topology = topology = Topology(network, regulated)
        load_scale = np.ones((1, len(network.loads))) if load_scale is None else load_scale
        if generator_scale is None:
            generator_scale = np.ones((len(load_scale), len(network.generators)))
        self._demand = _demand(topology, load_scale, generator_scale)
        self._spare_work: list[Work] = []
        self._row_of = np.append(topology.row, -1)  # so that UNSUPPLIED maps to no row

        rating = np.concatenate([network.branches.max_i_from, network.branches.max_i_to])
        self.rated_terminals: Ints = np.flatnonzero(np.isfinite(rating))
        rated = Terminals._make(column[self.rated_terminals] for column in topology.terminals)
        rating = rating[self.rated_terminals]
        self._rated = rated._replace(of_current=rated.of_current / rating, of_voltage=rated.of_voltage / rating)

        self._vm_limits = np.empty((2, 0))
        if vm_limits is not None:
            self._vm_limits = np.tile([[-np.inf], [np.inf]], len(topology.row))
            nodes = network.buses.node
            self._vm_limits[:, topology.row[nodes[nodes != UNSUPPLIED]]] = np.array(vm_limits)[:, None]

    def solve(
        self,
        level: Ints,
        nodes: Ints = _NO_INDICES,
        *,
        p: Floats = _NO_CASES,
        q: Floats = _NO_CASES,
        g: Floats = _NO_CASES,
        b: Floats = _NO_CASES,
        unit: float = 1.0,
        ratio: Floats | None = None,
        vm_at: Ints = _NO_INDICES,
        loading_at: Ints = _NO_INDICES,
        with_state: bool = False,
        tolerance: float = 1e-8,
        jobs: int = 1,
    ) -> FlowBatch:
        """Solve a case for each entry of `level`.

        The injections `p` and `q` and the admittances `g + jb` are `[case, column]`. `nodes` places the columns, for
        all cases or for each. `ratio` is `[case, regulated end]`.
        Voltages come back for the nodes `vm_at`, and loadings for the places `loading_at` in `rated_terminals`.
        """
        topology, count = self.topology, len(level)
        tree, links, held = topology.tree, topology.links, topology.held
        ratio = np.ones((count, len(tree.tap_divides))) if ratio is None else ratio
        # Compiled code checks no bounds.
        rows = _plain(np.atleast_2d(topology.row[nodes]))
        shape = (count, rows.shape[1])
        if len(rows) not in (1, count) or any(len(given) and given.shape != shape for given in (p, q, g, b)):
            raise ValueError("injections must be shaped (cases, nodes)")
        if ratio.shape != (count, len(tree.tap_divides)):
            raise ValueError("ratios must be shaped (cases, regulated ends)")
        cases = Cases(_plain(level), rows, _plain(p), _plain(q), _plain(g), _plain(b), unit, _plain(ratio))
        checks = Checks(self._vm_limits[0], self._vm_limits[1], self._row_of[vm_at], _plain(loading_at))
        answers = FlowBatch(
            np.empty(count, np.int64),
            np.empty(count),
            np.empty((count, len(tree.source_vm)), complex),
            np.empty(count),
            np.empty((count, len(vm_at))),
            np.empty((count, len(loading_at))),
            np.zeros((count * with_state, 3, len(tree.parent) + len(links.z)), complex),
        )

        def run(start: int, stop: int) -> None:
            try:
                work = self._spare_work.pop()
            except IndexError:
                work = new_work(tree, links, held)
            backward_forward_iteration(
                tree, links, held, self._rated, self._demand, cases, checks, answers, work, tolerance, start, stop
            )
            self._spare_work.append(work)

        threads = max(1, min(jobs, count * len(tree.parent) // _ROWS_PER_THREAD))
        share = max(1, -(-count // (threads * WIDTH))) * WIDTH
        others = [
            _pool(os.getpid()).submit(run, start, min(start + share, count)) for start in range(share, count, share)
        ]
        run(0, min(share, count))
        for other in others:
            other.result()
        return answers


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="sweep")


def _plain(array: np.ndarray) -> np.ndarray:
    """Contiguous and writable, which is the one kind of array that the kernel is compiled for."""
    return array if array.flags.carray else np.array(array, order="C")


def _demand(topology: Topology, load_scale: Floats, generator_scale: Floats) -> Demand:
    network, scale = topology.network, topology.tree.scale
    loads, shunts, generators = network.loads, network.shunts, network.generators

    def by_row(nodes: Ints, values: np.ndarray) -> Complexes:
        table = np.zeros((len(scale), len(load_scale)), complex)
        if values.any():
            np.add.at(table, topology.row[nodes], np.atleast_2d(values).T)
        return np.ascontiguousarray(table.T)

    power = by_row(loads.node, load_scale * loads.s_power) - by_row(generators.node, generator_scale * generators.p_mw)
    current = by_row(loads.node, load_scale * loads.s_current) * scale
    y = by_row(loads.node, load_scale * loads.s_impedance.conj()) + by_row(shunts.node, shunts.y_step * shunts.step)
    y = y * scale**2 + topology.y_branches
    return Demand(power, *(table if table.any() else table[:0].copy() for table in (current, y)))

"""Batches whose cases differ in the network's own branches: its switches, conductors and new regulators."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError, SolveError
from network.powerflow.cases import NO_INDICES, CaseBatch, FlowBatch
from network.powerflow.interface import DEFAULT_TOLERANCE, PowerFlow

_KEPT_NODES, _LEAST_KEPT = 20_000, 8  # over all solvers that are kept; and solvers


class Variants:
    """`prepare` makes a solver from a row of `CaseBatch.variant`. A variant that it refuses counts as diverged.

    Ports, nodes and terminals go by the numbers of `today`'s solver. A variant's regulated ends take the first ratios.
    """

    def __init__(self, today: PowerFlow, prepare: Callable[[Ints], PowerFlow]) -> None:
        self._today, self._prepare = today, prepare
        self._kept = lru_cache(max(_KEPT_NODES // today.monitors.node_count, _LEAST_KEPT))(self._prepared)

    def solver(self, cases: CaseBatch) -> PowerFlow | None:
        """That of the first case."""
        return self._today if cases.variant is None else self._kept(cases.variant[0].tobytes())

    def solve(
        self,
        cases: CaseBatch,
        *,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        jobs: int = 1,
        probing: bool = False,
    ) -> FlowBatch:
        """With `probing`, as `PowerFlow.probe`."""
        if cases.variant is None:
            solve = self._today.probe if probing else self._today.solve
            return solve(cases, vm_at=vm_at, loading_at=loading_at, tolerance=tolerance, jobs=jobs)
        flows = FlowBatch.empty(len(cases.level), len(self._today.network.sources), vm_at, loading_at, NO_INDICES)
        for figures in flows:
            figures[:] = 0 if figures is flows.iterations else np.nan
        for solver, rows, own in self.groups(cases):
            terminals = solver.monitors.ends.searchsorted(self._today.monitors.ends[loading_at])
            solve = solver.probe if probing else solver.solve
            found = solve(own, vm_at=vm_at, loading_at=terminals, tolerance=tolerance, jobs=jobs)
            for whole, part in zip(flows, found, strict=True):
                whole[rows] = part
        return flows

    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        sensitivity = np.full((len(ports), len(cases.level)), np.nan)
        for solver, rows, own in self.groups(cases):
            sensitivity[:, rows] = solver.loss_sensitivity(own, ports)
        return sensitivity

    def groups(self, cases: CaseBatch) -> Iterator[tuple[PowerFlow, Ints | slice, CaseBatch]]:
        """Each variant's solver, with the places of its cases and those cases."""
        if cases.variant is None:
            yield self._today, slice(None), cases
            return
        places: dict[bytes, list[int]] = {}
        alike = (cases.variant == cases.variant[:1]).all()
        for place, row in enumerate(cases.variant[:1] if alike else cases.variant):
            places.setdefault(row.tobytes(), []).append(place)
        for key, own in places.items():
            if (solver := self._kept(key)) is not None:
                some = cases.take(rows := slice(None) if alike else np.array(own))
                ratio = None if some.ratio is None else some.ratio[:, : len(solver.regulated)]
                yield solver, rows, some._replace(ratio=ratio, variant=None)

    def _prepared(self, key: bytes) -> PowerFlow | None:
        try:
            solver = self._prepare(np.frombuffer(key, np.int64))
            solver.take_ports(self._today)
        except (LookupError, InputError, SolveError):
            return None
        return solver

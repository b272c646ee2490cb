"""`power_flows`: batches of power flows, for users' own studies."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from network.arrays import Floats
from network.errors import InputError
from network.formats.load import NetworkSource, load_network
from network.model import BusId
from network.model.phases import port_at
from network.powerflow.cases import NOT_GIVEN, CaseBatch
from network.powerflow.interface import PowerFlow
from network.powerflow.solvers import prepared
from planner.arguments import thread_count


@dataclass(frozen=True)
class PowerFlows:
    """Figures are NaN in a case that did not converge, and at an unsupplied bus."""

    buses: tuple[BusId, ...]  # the columns of `vm_pu`
    vm_pu: Floats  # (cases, all buses); on an unbalanced network, the lowest of each bus's phases
    loss_kw: Floats
    converged: NDArray[np.bool_]


def power_flows(
    network: NetworkSource,
    buses: Sequence[BusId] = (),
    p_kw: ArrayLike | None = None,
    q_kvar: ArrayLike | None = None,
    jobs: int = 1,
) -> PowerFlows:
    """Solve the network, to 1e-8 pu, once for each row of extra injections.

    `p_kw` and `q_kvar` are shaped `(cases, len(buses))`; what flows into the network is positive. Without either,
    the one case is the network as it stands. For repeated calls, pass what `load_network` returns. On an
    unbalanced network, an injection is split equally over its bus's phases, and the feeder's own controls settle.
    """
    network, jobs = load_network(network), thread_count(jobs)
    solver = copy(prepared(network))  # What one call has found unsolvable must not bear on the next.
    ports = _ports(solver, buses)
    named = {"p_kw": p_kw, "q_kvar": q_kvar}
    given = {name: _cases(name, values, len(ports)) for name, values in named.items() if values is not None}
    counts = [len(values) for values in given.values()] or [1]
    if min(counts) != max(counts):
        raise InputError(f"p_kw has {counts[0]} cases, but q_kvar has {counts[1]}")
    p, q = (given.get(name, NOT_GIVEN) for name in named)
    cases = CaseBatch(np.zeros(counts[0], np.int64), ports, p_kw=p, q_kvar=q)
    flows = solver.solve(cases, vm_at=solver.monitors.nodes, jobs=jobs)
    converged = flows.converged
    for name, values in given.items():  # A NaN never converges, so only the failed cases need this check.
        if not np.isfinite(values[~converged]).all():
            case, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(f"{name}[{case}, {column}]: must be a finite number, not {values[case, column]}")
    return PowerFlows(network.bus_ids, solver.monitors.by_bus(flows.vm_pu), 1e3 * flows.loss_mw, converged)


def _ports(solver: PowerFlow, buses: Sequence[BusId]) -> NDArray[np.int64]:
    if isinstance(buses, str) or not isinstance(buses, Iterable):
        raise InputError(f"buses: must be a list of buses, such as [{buses!r}]")
    try:
        return solver.ports(port_at(solver.network, bus) for bus in buses)
    except LookupError as error:
        raise InputError(f"buses: {error.args[0]}") from None


def _cases(name: str, values: ArrayLike, columns: int) -> Floats:
    try:
        array = np.asarray(values).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be an array of real numbers, shaped (cases, {columns})") from None
    if array.ndim != 2 or array.shape[1] != columns:
        raise InputError(f"{name}: must be shaped (cases, {columns}), a column for each of buses, not {array.shape}")
    return array

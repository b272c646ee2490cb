"""`power_flows`: the batched sweep, for users' own studies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from network.arrays import Floats
from network.errors import InputError
from network.formats.load import load_network
from network.model import BusId, Network
from network.powerflow.backward_forward import BackwardForward

_prepared = lru_cache(maxsize=4)(BackwardForward)  # A network never changes, so its identity is its key.


@dataclass(frozen=True)
class PowerFlows:
    """Figures are NaN in a case that did not converge, and at an unsupplied bus."""

    buses: tuple[BusId, ...]  # the columns of `vm_pu`
    vm_pu: Floats  # (cases, all buses)
    loss_kw: Floats
    converged: NDArray[np.bool_]


def power_flows(
    network: Any,
    buses: Sequence[BusId] = (),
    p_kw: ArrayLike | None = None,
    q_kvar: ArrayLike | None = None,
    jobs: int = 1,
) -> PowerFlows:
    """Solve the network, to 1e-8 pu, once for each row of extra injections.

    `p_kw` and `q_kvar` are shaped `(cases, len(buses))`; what flows into the network is positive. Without either,
    the one case is the network as it stands. For repeated calls, pass what `load_network` returns.
    """
    network = load_network(network)
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs: must be a whole number of at least 1, not {jobs!r}")
    nodes = _nodes(network, buses)
    named = {"p_kw": p_kw, "q_kvar": q_kvar}
    given = {name: _cases(name, values, len(nodes)) for name, values in named.items() if values is not None}
    counts = [len(values) for values in given.values()] or [1]
    if min(counts) != max(counts):
        raise InputError(f"p_kw has {counts[0]} cases, but q_kvar has {counts[1]}")
    p, q = (given.get(name, np.empty((0, 0))) for name in named)
    level = np.zeros(counts[0], np.int64)
    answers = _prepared(network).solve(level, nodes, p=p, q=q, unit=1e-3, vm_at=network.buses.node, jobs=int(jobs))
    converged = answers.iterations > 0
    for name, values in given.items():  # A NaN never converges, so only the failed cases need this check.
        if not np.isfinite(values[~converged]).all():
            case, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(f"{name}[{case}, {column}]: must be a finite number, not {values[case, column]}")
    return PowerFlows(network.bus_ids, answers.vm, 1e3 * answers.loss, converged)


def _nodes(network: Network, buses: Sequence[BusId]) -> NDArray[np.int64]:
    if isinstance(buses, str) or not isinstance(buses, Iterable):
        raise InputError(f"buses: must be a list of buses, such as [{buses!r}]")
    try:
        return np.array([network.node_of(bus) for bus in buses], np.int64)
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

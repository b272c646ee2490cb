"""The grid as a bank sees it: the short-circuit impedances that set its voltage step and its resonances.

Both use the reactance, which is `sin(phi) / S_sc`. Where X is far above R they are the familiar `Q / S_sc` and
`sqrt(S_sc / Q)`; on a resistive feeder those would overstate the step and understate the order.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from network.arrays import Complexes, Floats
from network.model import BusId, Network
from network.model.devices import Port
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import Connection, port_at
from network.powerflow.balanced import with_grid_impedance
from network.powerflow.interface import PowerFlow
from network.powerflow.solvers import prepared, solver_for
from scenarios.study.limits import ROUNDING
from scenarios.study.study import Study


def short_circuit_impedance(
    network: Network, buses: Sequence[BusId], *, weakest: bool = False, connection: Connection | None = None
) -> Complexes:
    """Per unit on 1 MVA, for a bank at each bus, on the strongest grid or the weakest."""
    solver = _on_grid(network, weakest)
    return solver.short_circuit_impedance(solver.ports(port_at(network, bus, connection) for bus in buses))


def reactances(
    network: Network, buses: Sequence[BusId], *, weakest: bool = False, connection: Connection | None = None
) -> Floats:
    """`[bus, bus]`: the short-circuit reactances, own and mutual, per unit on 1 MVA."""
    own = short_circuit_impedance(network, buses, weakest=weakest, connection=connection)
    if len(buses) == 1:
        return own.imag[:, None]
    if isinstance(network, MultiphaseNetwork):
        solver = prepared(network)
        z = solver.transfer_impedance(solver.ports(port_at(network, bus, connection) for bus in buses))
        grid = np.sqrt((own - z.diagonal()).imag.clip(0))  # All share what the source adds to the feeder's own.
        return (z + z.T).imag / 2 + np.outer(grid, grid)
    solver = _behind_grid(network, weakest)
    z = solver.transfer_impedance(solver.ports(map(Port, buses)))
    # Transfer impedances leave out off-nominal turns ratios, which the diagonal gives back.
    turns = np.sqrt(np.divide(abs(own), abs(z.diagonal()), out=np.zeros(len(own)), where=z.diagonal() != 0))
    return (z + z.T).imag / 2 * np.outer(turns, turns)


def step_percent_per_kvar(network: Network, buses: Sequence[BusId], connection: Connection | None = None) -> Floats:
    """At each bus, on the weakest grid: `X Q` in per unit, which is `100 X / 1000` per cent for a kvar."""
    return np.maximum(short_circuit_impedance(network, buses, weakest=True, connection=connection).imag, 0) / 10


def most_block_kvar(study: Study, buses: Sequence[BusId]) -> Floats:
    """At each bus, the most that one switch may connect within the study's limit on the voltage step."""
    if (limit := study.spec.limits.max_voltage_step_percent) is None:
        return np.full(len(buses), math.inf)
    with np.errstate(divide="ignore"):
        return limit * (1 + ROUNDING) / step_percent_per_kvar(study.network, buses, study.bank_connection)


def _on_grid(network: Network, weakest: bool) -> PowerFlow:
    return _on_other_grid(network, weakest) if network.sources.z_weakest.any() else prepared(network)


@lru_cache(maxsize=2)
def _on_other_grid(network: Network, weakest: bool) -> PowerFlow:
    return solver_for(network)(network.with_grid(weakest=weakest))


@lru_cache(maxsize=2)
def _behind_grid(network: Network, weakest: bool) -> PowerFlow:
    return solver_for(network)(with_grid_impedance(network.with_grid(weakest=weakest)))

"""What a bank does to power quality, from the short-circuit impedance at its bus.

Both figures use the reactance, which is `sin(phi) / S_sc`. Where X is far above R they are the familiar `Q / S_sc` and
`sqrt(S_sc / Q)`; on a resistive feeder those would overstate the step and understate the order.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from network.arrays import Complexes, Floats
from network.model import BusId, Network
from network.model.devices import Port
from network.powerflow.solvers import prepared


def short_circuit_impedance(network: Network, buses: Sequence[BusId]) -> Complexes:
    """Per unit on 1 MVA, at each bus."""
    solver = prepared(network)
    return solver.short_circuit_impedance(solver.ports(map(Port, buses)))


def step_percent_per_kvar(network: Network, buses: Sequence[BusId]) -> Floats:
    """At each bus: `X Q` in per unit, which is `100 X / 1000` per cent for a kvar."""
    return np.maximum(short_circuit_impedance(network, buses).imag, 0) / 10


def resonance_order(step_per_kvar: ArrayLike, kvar: ArrayLike) -> Floats:
    """Infinite where nothing is on, or the bus is infinitely strong."""
    with np.errstate(divide="ignore"):
        return np.sqrt(100 / np.multiply(step_per_kvar, kvar))


def harmonic_distance(order: Floats, harmonics: Sequence[float]) -> Floats:
    distance = np.full(np.shape(order), np.inf)
    for harmonic in harmonics:
        distance = np.minimum(distance, abs(order - harmonic))
    return distance

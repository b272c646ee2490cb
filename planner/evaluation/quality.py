"""What a bank does to power quality, from the short-circuit impedance at its bus.

Both figures use the reactance, which is `sin(phi) / S_sc`. Where X is far above R they are the familiar `Q / S_sc` and
`sqrt(S_sc / Q)`; on a resistive feeder those would overstate the step and understate the order.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from network.arrays import Floats
from network.model import Network
from network.powerflow.short_circuit import short_circuit_impedances

impedances = lru_cache(maxsize=4)(short_circuit_impedances)


def step_percent_per_kvar(network: Network) -> Floats:
    """For each node."""
    return np.maximum(impedances(network).imag, 0) / 10


def resonance_order(step_per_kvar: ArrayLike, kvar: ArrayLike) -> Floats:
    """Infinite where nothing is on, or the bus is infinitely strong."""
    with np.errstate(divide="ignore"):
        return np.sqrt(100 / np.multiply(step_per_kvar, kvar))


def harmonic_distance(order: Floats, harmonics: Sequence[float]) -> Floats:
    distance = np.full(np.shape(order), np.inf)
    for harmonic in harmonics:
        distance = np.minimum(distance, abs(order - harmonic))
    return distance

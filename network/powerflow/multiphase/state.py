"""The whole state of an unbalanced network in one case."""

from dataclasses import dataclass

from network.arrays import Complexes, Floats, Ints
from network.model.multiphase import MultiphaseNetwork


@dataclass(frozen=True, eq=False)
class PhaseFlow:
    network: MultiphaseNetwork
    iterations: int
    volts: Complexes  # [node of the circuit], to ground
    vm_pu: Floats  # [gauge]
    unbalance: Floats  # [node of the diagram]: negative over positive sequence; NaN where it lacks a phase
    loading_percent: Floats  # [branch]: of its most loaded rated conductor; NaN without a rating
    loss_kw: float  # in the branches
    s_sources: Complexes  # [source], MVA
    tap_positions: Floats  # [tap], as its controls left them
    shunt_steps: Ints  # [shunt]
    settled: bool  # False if the feeder's own controls still hunt

"""The unknowns of Newton's method, and the nodes whose voltage is controlled."""

from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.errors import InputError
from network.model import Network


class State(NamedTuple):
    va: Floats  # [node], radians
    vm: Floats  # [node], pu
    q: Floats  # [regulated node], Mvar supplied
    factor: float = 1.0  # on the demand

    @property
    def v(self) -> Complexes:
        return self.vm * np.exp(1j * self.va)

    def moved(self, step: "State", length: float = 1.0) -> "State":
        return State(
            self.va + length * step.va,
            self.vm + length * step.vm,
            self.q + length * step.q,
            self.factor + length * step.factor,
        )


class Control(NamedTuple):
    """One equation `error = 0` for each regulated node, with its derivatives. Errors are in per-unit voltage."""

    error: Floats
    by_q: Floats
    by_vm: Floats
    by_p: Floats | float = 0.0  # only a substation's active power can vary


class Regulated(NamedTuple):
    """The PV buses and substations, in rising order of node, with the joint limits of their machines."""

    node: Ints
    vm: Floats  # the set point, pu
    q_min: Floats  # Mvar
    q_max: Floats
    per_mvar: Floats  # roughly the voltage that one Mvar makes, which puts Q and V errors on one scale


def regulated_nodes(network: Network, per_mvar: Floats, *, source_limits: bool) -> Regulated:
    """`per_mvar` has a value for every node. A substation's set point prevails over a generator's on its node."""
    sources, generators = network.sources, network.generators
    node, vm, q_min, q_max = (
        np.concatenate([getattr(sources, name), getattr(generators, name)])
        for name in ("node", "vm_pu", "q_min_mvar", "q_max_mvar")
    )
    if not source_limits:
        q_min[: len(sources)], q_max[: len(sources)] = -np.inf, np.inf
    if (crossed := np.flatnonzero(q_min > q_max)).size:
        label = (sources.label + generators.label)[crossed[0]]
        raise InputError(f"{network.name}: {label}: its lower Q limit is above its upper one")
    nodes, first, group = np.unique(node, return_index=True, return_inverse=True)
    lowest, highest = (np.bincount(group, limit).astype(float) for limit in (q_min, q_max))
    return Regulated(nodes, vm[first], lowest, highest, per_mvar[nodes])

"""The parallel resonances of new banks with the grid and with the capacitors that are already there.

With `X` the matrix of short-circuit reactances between the capacitors and `Q` the diagonal of their Mvar, the orders
are `1 / sqrt(eigenvalue)` of `sqrt(Q) X sqrt(Q)`. The squares of an eigenvector are each capacitor's *share* of the
energy in that resonance. Capacitors at one node have the one order `1 / sqrt(X sum(Q))`.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats
from network.model import BusId
from network.powerflow.solvers import prepared
from planner.decisions.banks.existing_capacitors import MOST_NODES, MOST_STATES, Existing, existing_capacitors
from planner.decisions.banks.quality import reactances
from scenarios.study.limits import ROUNDING
from scenarios.study.study import Study

_LEAST_SHARE = 0.01  # With less, a bank moves an order by under half a per cent.
_MAIN_SHARE = 0.5  # With more, a resonance is the new bank's own, whatever was there before.
_HIGHEST_ORDER = 50  # Standards on harmonics end here.
_LEAST_EIGENVALUE = 1e-12  # Less is rounding error, as between two capacitors at one node.
_ENTRIES_AT_ONCE = 1_000_000


class Resonance(NamedTuple):
    """One that is too near a harmonic."""

    order: float
    harmonic: float
    case: int
    beside: dict[BusId, float]  # the kvar of the existing capacitors that take part

    @property
    def distance(self) -> float:
        return abs(self.order - self.harmonic)


class Circuit:
    """New banks at some buses, among the `existing` capacitors. A *state* is one setting of all of those."""

    def __init__(
        self, study: Study, buses: Sequence[BusId], existing: Sequence[Existing], *, weakest: bool = False
    ) -> None:
        network, new = study.network, len(buses)
        x = reactances(
            network, [*buses, *(one.bus for one in existing)], weakest=weakest, connection=study.bank_connection
        )
        effect = (x[:new, new:] ** 2).max(axis=0) * [one.kvar[-1] for one in existing]
        nodes = {network.node_of(bus) for bus in buses}
        elsewhere = [network.node_of(one.bus) not in nodes for one in existing]
        counted = sorted(np.flatnonzero(effect).tolist(), key=lambda row: (elsewhere[row], -effect[row]))[:MOST_NODES]
        rows = [*range(new), *(new + row for row in counted)]
        self.harmonics = np.array(study.spec.limits.harmonics, float)
        self.x: Floats = x[np.ix_(rows, rows)]
        self.existing_buses = [existing[row].bus for row in counted]
        self.states = _states([existing[row] for row in counted])


class Resonances:
    """Those of a circuit for `[case, bus]` kvar of its new banks. Arrays are `[case, state, resonance]`."""

    def __init__(self, circuit: Circuit, kvar: Floats) -> None:
        self._circuit, new, states = circuit, kvar.shape[1], circuit.states
        on = np.empty((len(kvar), len(states), len(circuit.x)))
        on[..., :new], on[..., new:] = kvar[:, None], states
        self._order, shares = _modes(circuit.x, on)
        self._share, self._existing_shares = shares[..., :new, :].sum(axis=-2), shares[..., new:, :]
        self._takes_part = (self._share >= _LEAST_SHARE) & np.isfinite(self._order)
        self._before, _ = _modes(circuit.x[new:, new:], states)  # [state, resonance]

    @property
    def orders(self) -> list[float]:
        """The distinct ones in which the new banks take part, case by case. Of the very high, only a case's lowest."""
        lowest = self._takes_part.cumsum(axis=-1) == 1
        listed = self._order[self._takes_part & (lowest | (self._order <= _HIGHEST_ORDER))].tolist()
        return list({round(order, 9): order for order in listed}.values())

    def breaches(self, margin: float) -> Bools:
        """For each case, whether the new banks bring a resonance within the margin of a harmonic."""
        return np.asarray(self._too_near(margin, inherited=False).any(axis=(1, 2, 3)))

    def nearest(self, margin: float, *, inherited: bool = False) -> Resonance | None:
        """The worst breach, or the worst of the `inherited` resonances: those as near without the new banks."""
        circuit, too_near = self._circuit, self._too_near(margin, inherited=inherited)
        if not too_near.any():
            return None
        distance = np.where(too_near, abs(self._order[..., None] - circuit.harmonics), np.inf)
        case, state, mode, harmonic = np.unravel_index(distance.argmin(), distance.shape)
        taking_part = np.flatnonzero(self._existing_shares[case, state, :, mode] >= _LEAST_SHARE)
        beside = {circuit.existing_buses[row]: float(circuit.states[state, row]) for row in taking_part}
        return Resonance(float(self._order[case, state, mode]), float(circuit.harmonics[harmonic]), int(case), beside)

    def _too_near(self, margin: float, *, inherited: bool) -> Bools:
        """`[case, state, resonance, harmonic]`."""
        harmonics, least = self._circuit.harmonics, margin * (1 - ROUNDING)
        near = self._takes_part[..., None] & (abs(self._order[..., None] - harmonics) < least)
        near_before = (abs(self._before[..., None] - harmonics) < least).any(axis=1, keepdims=True)
        was_there = near_before & (self._share < _MAIN_SHARE)[..., None]
        return near & (was_there if inherited else ~was_there)


def resonant_sizes(study: Study, buses: Sequence[BusId], sizes_kvar: Sequence[float]) -> Bools:
    """`[bus, size]`: whether a new bank with that much on breaks the study's `resonance_margin`."""
    resonant = np.zeros((len(buses), len(sizes_kvar)), bool)
    if (margin := study.spec.limits.resonance_margin) is None:
        return resonant
    existing, kvar = existing_capacitors(study), np.array(sizes_kvar, float)[:, None]
    # A solver may keep the impedances between all ports that it knows, so it learns of them before the first.
    prepared(study.network).ports(map(study.bank_port, buses))
    for row, bus in enumerate(buses):
        circuit = Circuit(study, [bus], existing)
        at_once = max(_ENTRIES_AT_ONCE // (len(circuit.states) * circuit.x.size), 1)
        for first in range(0, len(kvar), at_once):
            part = slice(first, first + at_once)
            resonant[row, part] = Resonances(circuit, kvar[part]).breaches(margin)
    return resonant


def _states(existing: Sequence[Existing]) -> Floats:
    """`[state, node]` kvar. The first node takes every step, and so do the others until there are too many states."""
    choices: list[list[float]] = []
    count = 1
    for one in existing:
        fits = count == 1 or len(one.kvar) == 1 or count * len(one.kvar) <= MOST_STATES
        choices.append(one.kvar.tolist() if fits else [one.resting_kvar])
        count *= len(choices[-1])
    return np.array(list(product(*choices)), float)


def _modes(x: Floats, kvar: Floats) -> tuple[Floats, Floats]:
    """For `[..., capacitor]` kvar, the rising `[..., resonance]` orders and `[..., capacitor, resonance]` shares.

    There are as many orders as capacitors; those that do not exist are infinite.
    """
    root = np.sqrt(kvar / 1e3)
    values, vectors = np.linalg.eigh(root[..., :, None] * x * root[..., None, :])
    order = np.where(values > _LEAST_EIGENVALUE, 1 / np.sqrt(np.maximum(values, _LEAST_EIGENVALUE)), np.inf)
    return order[..., ::-1], vectors[..., ::-1] ** 2

"""Where a first study offers banks, how large they are, and what they are assumed to cost."""

from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats
from network.model import DEMAND, Network
from network.model.graph import ROOT, spanning_tree
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import PRIMARY_KV, phase_counts
from scenarios.documents.fields import rated_at

_MODULES_A_BUS = 8
_MODULES_A_SUBSTATION = 10  # at least so many make up its reactive load, so that the steps are fine enough
_UNSTATED_KV = 1  # what a case in per unit alone is read as; then only its load tells its class
_LEAST_TAN_PHI = 0.05  # Below it, the loads hardly draw vars, and the size follows their watts.


class _Market(NamedTuple):
    """Usual sizes, and round prices in no particular currency: for a site, and for each kvar there."""

    up_to_kv: float
    modules_kvar: tuple[float, ...]
    fixed: tuple[float, float]
    switched: tuple[float, float]


_MARKETS = (
    _Market(PRIMARY_KV[0], (2.5, 5, 10, 25, 50, 100), (300, 20), (800, 30)),
    _Market(PRIMARY_KV[1], (25, 50, 100, 150, 300, 600), (2500, 6), (5500, 8)),
    _Market(np.inf, (1000, 2500, 5000, 10_000, 25_000), (50_000, 10), (100_000, 12)),
)


class BankOffer(NamedTuple):
    voltage_kv: list[float]
    laterals: bool
    load_kva: complex  # at and behind the candidates
    module_kvar: float
    fixed_cost: list[float]
    switched_cost: list[float]

    @property
    def lacks_vars(self) -> bool:
        return self.load_kva.imag <= _LEAST_TAN_PHI * self.load_kva.real


def bank_offer(network: Network) -> BankOffer | None:
    """At medium voltage if the network has lines there; else in the class of voltage that most load flows through."""
    free = np.isin(np.arange(network.node_count), np.setdiff1d(network.buses.node, network.sources.node))
    phases = phase_counts(network) if isinstance(network, MultiphaseNetwork) else np.full(network.node_count, 3)
    laterals = not (free & (phases >= 3)).any()
    free &= phases >= (1 if laterals else 3)
    if not free.any():
        return None
    on_line = free & _on_a_line(network)
    market_of = np.searchsorted([market.up_to_kv for market in _MARKETS], network.vn_kv)
    load = [_load_behind(network, free & (market_of == place)) for place in range(len(_MARKETS))]

    def merit(place: int) -> tuple[float, ...]:
        """A substation's own buses are no feeder, and nor is a small corner of a transmission grid."""
        has_lines = bool(on_line[market_of == place].any()) and load[place] != 0
        return has_lines, place == 1 and abs(load[place]) >= max(map(abs, load)) / 4, abs(load[place]), -place

    best = max(np.unique(market_of[free]).tolist(), key=merit)
    market, there = _MARKETS[best], free & (market_of == best)
    voltages = _distinct(network.vn_kv[there & on_line if (there & on_line).any() else there])
    kvar = max(load[best].imag, _LEAST_TAN_PHI * load[best].real) / len(network.sources) / _MODULES_A_SUBSTATION
    if (network.vn_kv == _UNSTATED_KV).all():
        market = next((one for one in _MARKETS if kvar < 2 * one.modules_kvar[-1]), _MARKETS[-1])
    module = max((size for size in market.modules_kvar if size <= kvar), default=market.modules_kvar[0])
    fixed, switched = (
        [site + per_kvar * module * count for count in range(1, _MODULES_A_BUS + 1)]
        for site, per_kvar in (market.fixed, market.switched)
    )
    return BankOffer(voltages, laterals, load[best], module, fixed, switched)


def _on_a_line(network: Network) -> Bools:
    """For each node, whether a branch joins it to another at its own voltage."""
    ends = np.stack([network.branches.from_node, network.branches.to_node])
    return np.isin(np.arange(network.node_count), ends[:, np.isclose(*network.vn_kv[ends])])


def _load_behind(network: Network, nodes: Bools) -> complex:
    """In kVA, at these nodes and at all that are fed through them."""
    behind, loads = nodes.copy(), network.loads
    for node, step in spanning_tree(network).items():
        behind[node] |= step.parent != ROOT and behind[step.parent]
    drawn = loads.s_power + loads.s_current + loads.s_impedance
    return 1e3 * complex(drawn[behind[loads.node] & (loads.role == DEMAND)].sum())


def _distinct(vn_kv: Floats) -> list[float]:
    """As a user would type them."""
    found: list[float] = []
    for kv in np.unique(vn_kv):
        if not found or not rated_at(np.array([kv]), found).any():
            found.append(float(f"{kv:.5g}"))
    return found

"""Where an OPF case allows load shedding, series compensation and shunts, and at what price."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.errors import suggestion
from network.model import UNSUPPLIED, BusId, Network
from scenarios.cases.demand import demand_mw
from scenarios.cases.opf.case import NewShunts, Objective, SeriesCompensation, Shedding

_Row = tuple[int, int, float, float]  # one entry of each column of `Offers`


class Offers(NamedTuple):
    """An amount from 0 to `most` may be bought for each row: a share of a load or of a reactance, or Mvar at a node."""

    rows: Ints  # of the network's loads, branches or nodes
    group: Ints  # numbered from 0; the rows of a group have one amount
    price: Floats  # for an amount of 1
    most: Floats


def reactance_ohm(network: Network) -> Floats:
    return network.branches.z.imag * network.vn_kv[network.branches.to_node] ** 2


class OfferBook:
    """The offers of an objective. `faults` has a line of `place: cause` for each that does not fit the network."""

    def __init__(self, network: Network, objective: Objective) -> None:
        self.network = network
        self.faults: list[str] = []
        self._taken: set[tuple[str, int]] = set()
        self.shedding = self._shedding(objective.load_shedding)
        self.series = self._series(objective.series_compensation)
        self.capacitors, self.reactors = self._shunts(objective.shunts)

    def _shedding(self, entries: Sequence[Shedding]) -> Offers:
        loads, p_mw = self.network.loads, demand_mw(self.network)
        sheddable = p_mw > 0
        offers: list[_Row] = []
        for number, entry in enumerate(entries, 1):
            nodes = self._nodes("load_shedding", number, entry.buses, loads.node[sheddable], "has no load to shed")
            for row in np.flatnonzero(sheddable & np.isin(loads.node, nodes)).tolist():
                group = -number if entry.together else row
                offers.append((row, group, entry.price_per_mwh * p_mw[row], 1 - entry.min_factor))
        return _offers(offers)

    def _series(self, entries: Sequence[SeriesCompensation]) -> Offers:
        branches, ohm, vn_kv = self.network.branches, reactance_ohm(self.network), self.network.vn_kv
        lines = (ohm > 0) & (branches.ratio == 1) & (vn_kv[branches.from_node] == vn_kv[branches.to_node])
        row_of = {label: row for row, label in enumerate(branches.label)}
        offers: list[_Row] = []
        for number, entry in enumerate(entries, 1):
            place = f"objective.series_compensation[{number}].branches"
            if not (labels := entry.branches or branches.take(lines).label):
                self.faults.append(f"{place}: the network has no line with a reactance")
            for label in labels:
                if (row := row_of.get(label, row_of.get(f"branch {label}"))) is None:
                    hint = suggestion(label, row_of) or suggestion(f"branch {label}", row_of)
                    self.faults.append(f"{place}: no branch is labelled {label!r}{hint}")
                elif ohm[row] <= 0:
                    self.faults.append(f"{place}: {label} has no reactance to compensate")
                elif self._first("series", row, f"{place}: {label}"):
                    offers.append((row, row, entry.price_per_ohm * ohm[row], 1 - entry.min_factor))
        return _offers(offers)

    def _shunts(self, entries: Sequence[NewShunts]) -> tuple[Offers, Offers]:
        capacitors: list[_Row] = []
        reactors: list[_Row] = []
        for number, entry in enumerate(entries, 1):
            most = np.inf if entry.max_mvar is None else entry.max_mvar
            if not (most or entry.min_mvar):
                self.faults.append(f"objective.shunts[{number}]: offers nothing; raise max_mvar")
            for node in self._nodes("shunts", number, entry.buses, self.network.buses.node, ""):
                capacitors += [(node, node, entry.price_per_mvar, most)] if most else []
                reactors += [(node, node, entry.price_per_mvar, -entry.min_mvar)] if entry.min_mvar else []
        return _offers(capacitors), _offers(reactors)

    def _nodes(self, kind: str, number: int, buses: Sequence[BusId] | None, fit: Ints, unfit: str) -> list[int]:
        place, network = f"objective.{kind}[{number}].buses", self.network
        allowed = set(fit.tolist()) - {UNSUPPLIED}
        if buses is None:
            named = {
                node: bus for bus, node in zip(network.bus_ids, network.buses.node, strict=True) if node in allowed
            }
            buses = list(named.values())
            if not buses:
                self.faults.append(f"{place}: the network {unfit}")
        nodes = []
        for bus in buses:
            try:
                if (node := network.node_of(bus)) not in allowed:
                    raise LookupError(f"bus {bus} {unfit}")
                if self._first(kind, node, f"{place}: bus {bus}"):
                    nodes.append(node)
            except LookupError as error:
                self.faults.append(f"{place}: {error}")
        return nodes

    def _first(self, kind: str, row: int, place: str) -> bool:
        if (kind, row) in self._taken:
            self.faults.append(f"{place} is offered twice")
            return False
        self._taken.add((kind, row))
        return True


def _offers(offers: list[_Row]) -> Offers:
    rows, group, price, most = np.array(offers).reshape(-1, 4).T
    _, group = np.unique(group, return_inverse=True)
    return Offers(rows.astype(int), group, price, most)

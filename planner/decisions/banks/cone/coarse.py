"""The new banks of one bus, in the coarse model: any size will do, so the only switch is whether the bus is used."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from network.model import BusId
from planner.analysis.branch_flow.cones import Solution, Variable
from planner.analysis.branch_flow.program import ConeProgram, Linear
from planner.analysis.branch_flow.scaling import Scaling
from results.records.plan import Bank
from scenarios.equipment.catalogue import Catalogue, NamedBanks


class Corner(NamedTuple):
    kvar: float
    price: float


class CoarseSite:
    """Its `cost` is never above the evaluation's, and it knows no limit on voltage step or resonance."""

    def __init__(self, program: ConeProgram, scaling: Scaling, bus: BusId, floor: list[Corner]) -> None:
        catalogue, levels = scaling.study.catalogue, scaling.study.levels
        assert catalogue is not None
        self._program, self._scaling, self._sizes = program, scaling, np.array(catalogue.sizes_kvar)
        self.bus, self.node = bus, scaling.network.node_of(bus)
        self.used = program.integer(priority=2)
        least, most = floor[0].kvar / scaling.kva, floor[-1].kvar / scaling.kva
        bought, price = program.real(0, most), program.real(0)
        program.require(bought >= least * self.used)
        program.require(bought <= most * self.used)
        program.require(price >= min(low for _, low in floor) / scaling.money * self.used)
        for (kvar, low), (next_kvar, high) in pairwise(floor):
            slope = (high - low) / (next_kvar - kvar)
            program.require(price >= (slope * scaling.kva * bought + (low - slope * kvar) * self.used) / scaling.money)
        self.cost = scaling.money * price
        self._on = [bought] * len(levels)
        if catalogue.switchable:
            self._on = [program.real(0, most) for _ in levels]
            for on in self._on:
                program.require(on <= bought)

    def output(self, level: int, w: Variable) -> Linear:
        on = self._on[level]
        return on if self._scaling.study.constant_power_banks else self._program.envelope(on, w)

    def read(self, solution: Solution) -> Bank:
        """The nearest sizes, which no one purchase need be able to give."""
        nearest = (abs(self._sizes - self._scaling.kva * solution[on]).argmin() for on in self._on)
        return Bank(bus=self.bus, kvar=tuple(self._sizes[list(nearest)].tolist()))


def price_floor(catalogue: Catalogue) -> list[Corner]:
    """The corners of the highest convex curve that no purchase is below, by its whole size."""
    corners: list[Corner] = []
    for kvar, price in sorted(_least_prices(catalogue).items()):
        while len(corners) > 1:
            (first, low), (second, high) = corners[-2:]
            if (high - low) * (kvar - first) < (price - low) * (second - first):
                break
            corners.pop()
        corners.append(Corner(kvar, price))
    return corners


def _least_prices(catalogue: Catalogue) -> dict[float, float]:
    if isinstance(catalogue, NamedBanks):
        dearest_first = map(catalogue.contents, reversed(catalogue.packages))
        return {round(one.fixed_kvar + one.switched_kvar, 6): one.cost for one in dearest_first if one.items}
    sizes = catalogue.sizes_kvar
    fixed = np.array((0, *catalogue.fixed_cost), float)[: len(sizes)]
    least = fixed.copy()
    if catalogue.switchable:
        below = least if catalogue.on_off else fixed  # what a switched bank is added to
        for count in range(1, len(sizes)):
            least[count] = min(least[count], (below[:count] + catalogue.switched_cost[:count][::-1]).min())
    return dict(zip(sizes[1:], least[1:].tolist(), strict=True))

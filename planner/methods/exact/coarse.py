"""The new banks of one bus, in the coarse model: any size will do, so the only switch is whether the bus is used."""

from itertools import pairwise
from typing import Any

import numpy as np

from network.model import BusId
from planner.methods.exact.cones import Variable
from planner.methods.exact.frame import Frame
from planner.methods.exact.program import Linear, Program
from results.records.plan import Bank
from scenarios.equipment.catalogue import Catalogue, NamedBanks

Point = tuple[float, float]  # kvar, and a price


class CoarseSite:
    """Its `cost` is never above the judge's, and it knows no limit on voltage step or resonance."""

    def __init__(self, program: Program, frame: Frame, bus: BusId, floor: list[Point]) -> None:
        catalogue, levels = frame.study.catalogue, frame.study.levels
        assert catalogue is not None
        self._program, self._frame, self._sizes = program, frame, np.array(catalogue.sizes_kvar)
        self.bus, self.node = bus, frame.network.node_of(bus)
        self.used = program.integer(priority=2)
        least, most = floor[0][0] / frame.kva, floor[-1][0] / frame.kva
        bought, price = program.real(0, most), program.real(0)
        program.require(bought >= least * self.used)
        program.require(bought <= most * self.used)
        program.require(price >= min(low for _, low in floor) / frame.money * self.used)
        for (kvar, low), (next_kvar, high) in pairwise(floor):
            slope = (high - low) / (next_kvar - kvar)
            program.require(price >= (slope * frame.kva * bought + (low - slope * kvar) * self.used) / frame.money)
        self.cost = frame.money * price
        self._on = [bought] * len(levels)
        if catalogue.switchable:
            self._on = [program.real(0, most) for _ in levels]
            for on in self._on:
                program.require(on <= bought)

    def output(self, level: int, w: Variable) -> Linear:
        on = self._on[level]
        return on if self._frame.study.constant_power_banks else self._program.envelope(on, w)

    def read(self, solution: Any) -> Bank:
        """The nearest sizes, which no one purchase need be able to give."""
        nearest = (abs(self._sizes - self._frame.kva * solution[on]).argmin() for on in self._on)
        return Bank(bus=self.bus, kvar=tuple(self._sizes[list(nearest)].tolist()))


def price_floor(catalogue: Catalogue) -> list[Point]:
    """The corners of the highest convex curve that no purchase is below, by its whole size."""
    corners: list[Point] = []
    for kvar, price in sorted(_least_prices(catalogue).items()):
        while len(corners) > 1:
            (first, low), (second, high) = corners[-2:]
            if (high - low) * (kvar - first) < (price - low) * (second - first):
                break
            corners.pop()
        corners.append((kvar, price))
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

"""A catalogue's prices as straight lines, which is all that a continuous OPF can take."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from planner.methods.comparison.bench import Bench


class Tariff(NamedTuple):
    per_site: float  # the part of the smallest bank's price that does not depend on its size
    marginal_per_kvar: Floats  # of fixed banks, then of switched ones
    least_per_kvar: Floats  # the same two, as the lowest average price of any size


def tariff(bench: Bench) -> Tariff:
    kits, catalogue = bench.kits, bench.study.catalogue
    assert catalogue is not None
    kvar = kits.kvar[kits.whole[1:]]
    kvar = kvar[np.unique(np.linspace(0, len(kvar) - 1, 20).astype(int))]
    prices = np.array([catalogue.purchase([size]).cost for size in kvar])
    lines = [_line(kvar, prices)] * 2
    if switched := [size for size in kvar if _can_be_switched(bench, size)]:
        lines[1] = _line(np.array(switched), np.array([catalogue.purchase([0, size]).cost for size in switched]))
    marginal, least = np.array(lines).T
    return Tariff(max(float(prices[0] - marginal[0] * kvar[0]), 0), marginal, least)


def _can_be_switched(bench: Bench, kvar: float) -> bool:
    reach = bench.kits.reach
    return bool((reach[:, 0] & reach[:, bench.kits.kvar.searchsorted(kvar)]).any())


def _line(kvar: Floats, prices: Floats) -> tuple[float, float]:
    least = float((prices / kvar).min())
    return float(np.clip(np.polyfit(kvar, prices, 1)[0], 0, least)) if len(kvar) > 1 else least, least

"""The price of a bus's banks from their size at each level. It follows `scenarios.catalogue`, which the judge uses."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, part
from planner.evaluation.quality import step_percent_per_kvar
from scenarios.equipment.catalogue import Modules, NamedBanks
from scenarios.study.study import Study

_WORD = 62  # packages in one word of a bit set


class PriceList(NamedTuple):
    kvar: Floats  # of each size
    fixed: Floats  # by count of modules; empty for named banks
    switched: Floats
    on_off: bool
    packages: Ints  # [size, word]: the set of packages that can give this size; cheaper packages have lower bits
    package_cost: Floats
    package_block: Floats
    step_per_kvar: Floats  # in per cent, at each site
    max_step: float
    harmonics: Floats  # empty unless resonance is limited
    margin: float


def price_list(study: Study, nodes: Ints) -> PriceList:
    catalogue, limits, empty = study.catalogue, study.spec.limits, np.empty(0)
    kvar = np.array(catalogue.sizes_kvar if catalogue else [0], float)
    fixed, switched, on_off = np.zeros(1), empty, False
    packages, cost, block = np.empty((0, 0), np.int64), empty, empty
    if isinstance(catalogue, Modules):
        fixed, on_off = np.array([0.0, *catalogue.fixed_cost]), catalogue.on_off
        switched = np.array([0.0, *(catalogue.switched_cost or [math.inf] * len(kvar))])
    elif isinstance(catalogue, NamedBanks):
        fixed, packages = empty, np.zeros((len(kvar), len(catalogue.packages) // _WORD + 1), np.int64)
        for place, package in enumerate(catalogue.packages):
            reach = np.array(list(f"{package.reach:0{catalogue.quanta[-1] + 1}b}"[::-1])) == "1"
            packages[reach[catalogue.quanta], place // _WORD] |= 1 << place % _WORD
        bought = [catalogue.contents(package) for package in catalogue.packages]
        cost, block = np.array([one.cost for one in bought], float), np.array([one.block_kvar for one in bought], float)
    limited = limits.max_voltage_step_percent or limits.resonance_margin
    step = step_percent_per_kvar(study.network)[nodes] if limited else np.zeros(len(nodes))
    harmonics = np.array(limits.harmonics if limits.resonance_margin else [], float)
    max_step, margin = limits.max_voltage_step_percent or math.inf, limits.resonance_margin or 0.0
    return PriceList(kvar, fixed, switched, on_off, packages, cost, block, step, max_step, harmonics, margin)


@Kernel
def the_price_list(prices: PriceList, sites: Ints, sizes: Ints, cost: Floats, breaches: Floats) -> None:
    """Add up `[plan, slot]` sites and `[plan, slot, level]` sizes."""
    for plan in range(len(sites)):
        for slot in range(sites.shape[1]):
            money, breach = price(prices, sites[plan, slot], sizes[plan, slot])
            cost[plan] += money
            breaches[plan] += breach


@part
def price(prices: PriceList, site: int, sizes: Ints) -> tuple[float, bool]:
    """The cost, infinite if it cannot be built, and whether it breaks a limit on voltage step or resonance."""
    low, high = extent(sizes)
    if high == 0:
        return 0.0, False
    step = prices.step_per_kvar[site]
    if len(prices.fixed) > 0:
        cost, block = _modules(prices, sizes, low, high)
    else:
        cost, block = _package(prices, sizes, step)
    breach = block * step > prices.max_step
    for harmonic in prices.harmonics:
        for size in sizes:
            if abs(math.sqrt(100 / (step * prices.kvar[size])) - harmonic) < prices.margin:
                breach = True
    return cost, breach


@part
def extent(sizes: Ints) -> tuple[int, int]:
    low = high = sizes[0]
    for size in sizes:
        low, high = min(low, size), max(high, size)
    return low, high


@part
def _modules(prices: PriceList, sizes: Ints, low: int, high: int) -> tuple[float, float]:
    cost, block = prices.fixed[low], low
    if not prices.on_off:
        return cost + prices.switched[high - low], prices.kvar[max(low, 1)]
    while low < high:
        above = high
        for size in sizes:
            if low < size < above:
                above = size
        cost, block, low = cost + prices.switched[above - low], max(block, above - low), above
    return cost, prices.kvar[block]


@part
def _package(prices: PriceList, sizes: Ints, step: float) -> tuple[float, float]:
    cheapest = -1
    for word in range(prices.packages.shape[1]):
        able = -1
        for size in sizes:
            able &= prices.packages[size, word]
        package = word * _WORD
        while able:
            if able & 1:
                if prices.package_block[package] * step <= prices.max_step:
                    return prices.package_cost[package], prices.package_block[package]
                if cheapest < 0:
                    cheapest = package
            able >>= 1
            package += 1
    return (math.inf, 0.0) if cheapest < 0 else (prices.package_cost[cheapest], prices.package_block[cheapest])

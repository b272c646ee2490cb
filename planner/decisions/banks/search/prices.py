"""The compiled price of a bus's banks, from their size at each level.

It follows the study's catalogue, which the evaluation uses; tests hold the two together. A *size* is a place in `kvar`.
"""

import math
from typing import NamedTuple

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, part

WORD = 62  # packages in one word of a bit set


class PriceList(NamedTuple):
    """Of equal modules or of named banks; the other's arrays are empty. A *package* is a set of named banks."""

    kvar: Floats  # [size]
    fixed: Floats  # [count of modules]: the price of a fixed bank
    switched: Floats  # and of a switched one
    on_off: bool  # whether a switched bank goes on and off whole, and not module by module
    packages: Ints  # [size, word]: the set of packages that can give this size; cheaper packages have lower bits
    package_cost: Floats  # [package]
    package_block: Floats  # [package]: the most kvar that one of its switches connects
    step_per_kvar: Floats  # [site]: the voltage step, in per cent
    max_step: float  # in per cent
    harmonics: Floats  # empty unless resonance is limited
    margin: float  # the least distance of a resonant order from each harmonic


@Kernel
def add_bank_prices(prices: PriceList, sites: Ints, sizes: Ints, cost: Floats, breaches: Floats) -> None:
    """Add the banks of `[plan, slot]` sites and `[plan, slot, level]` sizes to each plan's cost and breaches."""
    for plan in range(len(sites)):
        for slot in range(sites.shape[1]):
            money, breach = price(prices, sites[plan, slot], sizes[plan, slot])
            cost[plan] += money
            breaches[plan] += breach


@part
def price(prices: PriceList, site: int, sizes: Ints) -> tuple[float, bool]:
    """The cost of `[level]` sizes, infinite if they cannot be built, and whether they break a limit on power quality.

    Switching Q kvar steps the voltage by `step Q` per cent, and Q kvar resonate at the order `sqrt(100 / (step Q))`.
    """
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
    """The cost, and the most kvar switched at once. The least size is a fixed bank, and the rest is switched."""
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
    """The same for the cheapest package that gives all the sizes: one within the voltage step, if any is."""
    cheapest = -1
    for word in range(prices.packages.shape[1]):
        able = -1
        for size in sizes:
            able &= prices.packages[size, word]
        package = word * WORD
        while able:
            if able & 1:
                if prices.package_block[package] * step <= prices.max_step:
                    return prices.package_cost[package], prices.package_block[package]
                if cheapest < 0:
                    cheapest = package
            able >>= 1
            package += 1
    return (math.inf, 0.0) if cheapest < 0 else (prices.package_cost[cheapest], prices.package_block[cheapest])

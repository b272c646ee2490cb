"""The compiled price of a bus's banks, from their size at each level.

It follows the study's catalogue, which the evaluation uses; tests hold the two together. A *size* is a place in `kvar`.
"""

import math
from typing import NamedTuple

from network.arrays import Bools, Floats, Ints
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
    most_block: Floats  # [site]: the most kvar that one switch may connect, by the limit on the voltage step
    resonant: Bools  # [site, size]: whether it breaks the limit on resonance; without rows if there is no such limit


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
    """The cost of `[level]` sizes, infinite if they cannot be built, and whether they break a limit on quality."""
    low, high = extent(sizes)
    if high == 0:
        return 0.0, False
    if len(prices.fixed) == 0:
        return _package(prices, site, sizes, low, high)
    cost, block = _modules(prices, sizes, low, high)
    breach = block > prices.most_block[site]
    if len(prices.resonant) > 0:
        if prices.on_off:
            for size in sizes:
                breach |= prices.resonant[site, size]
        else:
            for size in range(low, high + 1):
                breach |= prices.resonant[site, size]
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
def _package(prices: PriceList, site: int, sizes: Ints, low: int, high: int) -> tuple[float, bool]:
    """As `price`, for the cheapest package that gives all the sizes: within both limits, or else the voltage step."""
    cheapest = within_step = -1
    for word in range(prices.packages.shape[1]):
        able, resonating = -1, 0
        for size in sizes:
            able &= prices.packages[size, word]
        if able and len(prices.resonant) > 0:
            for size in range(low, high + 1):
                if prices.resonant[site, size]:
                    resonating |= prices.packages[size, word]
        package = word * WORD
        while able:
            if able & 1:
                if prices.package_block[package] <= prices.most_block[site]:
                    if not resonating & 1:
                        return prices.package_cost[package], False
                    if within_step < 0:
                        within_step = package
                if cheapest < 0:
                    cheapest = package
            able >>= 1
            resonating >>= 1
            package += 1
    if cheapest < 0:
        return math.inf, False
    return prices.package_cost[cheapest if within_step < 0 else within_step], True

"""Joining partial plans from the sites up to the sources, and keeping the most promising at each junction.

The rest of the network sees a part's banks only through their kvar at each level, and through the help that its
tightest limit still needs. So of partial plans that agree in those, the cheapest will do, as in van Ginneken's "Buffer
placement in distributed RC-tree networks for minimal Elmore delay". What the rest will cost can only be estimated.
"""

import math

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.jit import Kernel, inlined, part
from planner.decisions.banks.tree.layout import BANKS, COST, FAMILY, FLOW, SPENT, TOTALS, TRIED, Limits, Tree, Work

_SAMPLE = 400  # pairs that show where the bar for the tried ones lies
_SCATTER = 1_000_003  # a prime
_HALVINGS = 9
_NO_NEED = -1e30
# The whole plan gets no help. Its needs are told apart more finely, since power flows may differ on which are met.
_STIFFER, _FINER = 1e4, 8


@Kernel
def join_banks(tree: Tree, limits: Limits, leaves: Floats, work: Work, chosen: Ints) -> int:
    """From `[site, row, schedule]` leaves, fill `chosen[plan, part]`, which at a site is its schedule.

    Return the number of plans. The first is the present one.
    """
    sites, spare = len(leaves), len(work.free)
    for junction in range(sites - 1):
        own, a, b = sites + junction, tree.joined[junction, 0], tree.joined[junction, 1]
        if work.plans[a] > work.plans[b]:  # The inner loops, which are vectorised, should be the longer.
            tree.joined[junction, 0], tree.joined[junction, 1] = a, b = b, a
        spare -= 1
        work.table[own] = work.free[spare]
        first = leaves[a] if a < sites else work.tables[work.table[a]]
        second = leaves[b] if b < sites else work.tables[work.table[b]]
        whole = junction == sites - 2
        _appraise(tree, limits, work, own, a, b, first, 0, whole)
        _appraise(tree, limits, work, own, b, a, second, 1, whole)
        _estimate(tree, limits, work, own, work.plans[a], work.plans[b], first, second, whole)
        entries = _distinct(limits, work, work.plans[a], work.plans[b], first, second, whole)
        origin = work.origin[junction, : len(chosen)] if whole else work.origin[junction]
        origin[0, 0], origin[0, 1] = (tree.present[a] if a < sites else 0), (tree.present[b] if b < sites else 0)
        work.plans[own] = _keep(tree, limits, work, own, origin, entries, work.plans[b], first, second)
        for joined in (a, b):
            if joined >= sites:
                work.free[spare] = work.table[joined]
                spare += 1
    for plan in range(work.plans[-1]):
        chosen[plan, -1] = plan
        for junction in range(sites - 2, -1, -1):
            for side in range(2):
                chosen[plan, tree.joined[junction, side]] = work.origin[junction, chosen[plan, sites + junction], side]
    return work.plans[-1]


@part
def _appraise(
    tree: Tree, limits: Limits, work: Work, own: int, one: int, other: int, table: Floats, side: int, whole: bool
) -> None:
    """Fill the `side` of `worth`, `need` and `lift` for the plans of part `one`, which joins `other` in `own`."""
    count, worth, margins = work.plans[one], work.worth[side], FLOW + tree.onward.shape[1]
    spending, siting = tree.toll[SPENT] * (not whole), tree.toll[BANKS] * (not whole)
    for plan in range(count):
        worth[plan] = table[COST, plan] + spending * table[SPENT, plan] + siting * table[BANKS, plan]
    for group in range(len(work.slack)):
        need, lift, tightest, price = work.need[side, group], work.lift[side, group], math.inf, math.nan
        for plan in range(count):
            need[plan], lift[plan] = _NO_NEED, 0.0
        for limit in range(len(limits.group)):
            if limits.group[limit] != group:
                continue
            rise, margin, each = table[margins + limit], limits.margin[limit], 1 / limits.reach[own, limit]
            if not limits.inside[own, limit]:
                for plan in range(count):
                    worth[plan] -= limits.multiplier[limit] * rise[plan]
                continue
            price = (price if price > 0 else 0.0) + limits.multiplier[limit] / each * (not whole)
            if limits.inside[one, limit]:
                for plan in range(count):
                    need[plan] = max(need[plan], -(margin + rise[plan]) * each)
            if limits.inside[other, limit] and margin * each < tightest:
                tightest = margin * each
                for plan in range(count):
                    lift[plan] = rise[plan] * each
        work.slack[group] = price / limits.stiffness


@part
def _estimate(
    tree: Tree, limits: Limits, work: Work, own: int, some: int, others: int, first: Floats, second: Floats, whole: bool
) -> None:
    """For each pair of plans, with a price on its need as in an augmented Lagrangian:

    worth + sum(onward flow²) / 2 + sum(stiffness max(need + slack, 0)²) / 2
    """
    stiffness, worth = limits.stiffness / 2 * (_STIFFER if whole else 1), work.worth[1]
    spent, banks = second[SPENT], second[BANKS]
    for plan in range(some):
        estimate, own_worth = work.estimate[plan * others :], work.worth[0, plan]
        budget, most_banks = tree.budget - first[SPENT, plan], tree.most_banks - first[BANKS, plan]
        for other in range(others):
            total = own_worth + worth[other]
            estimate[other] = total if (spent[other] <= budget) & (banks[other] <= most_banks) else math.inf
        for level in range(tree.onward.shape[1]):
            curvature = tree.onward[own, level] / 2
            own_flow, flows = first[FLOW + level, plan], second[FLOW + level]
            for other in range(others):
                flow = own_flow + flows[other]
                estimate[other] += curvature * flow * flow
        for group in range(len(work.slack)):
            if work.slack[group] >= 0:
                own_need = work.need[0, group, plan] + work.slack[group]
                own_lift = work.lift[0, group, plan] - work.slack[group]
                needs, lifts = work.need[1, group], work.lift[1, group]
                for other in range(others):
                    need = _larger(_larger(own_need - lifts[other], needs[other] - own_lift), 0.0)
                    estimate[other] += stiffness * need * need


@part
def _distinct(limits: Limits, work: Work, some: int, others: int, first: Floats, second: Floats, whole: bool) -> int:
    """Make an entry for the best pair of each kind, among the most promising. Return how many there are."""
    pairs, tried = some * others, TRIED * work.tables.shape[2]
    for drawn in range(_SAMPLE):
        work.least[drawn] = work.estimate[drawn * _SCATTER % pairs]
    bar = _bar(work.least[:_SAMPLE], _SAMPLE * tried // pairs + 1)
    row, per_kvar = (FAMILY, _FINER / limits.grain) if whole else (TOTALS, 1 / limits.grain)
    entries, mask = 0, len(work.key) - 1
    for plan in range(some):
        for other in range(others):
            estimate = work.estimate[plan * others + other]
            if not estimate < bar or 2 * entries > mask:
                continue
            key = np.int64(first[row, plan] + second[row, other])
            for group in range(len(work.slack)):
                need = _larger(
                    work.need[0, group, plan] - work.lift[1, group, other],
                    work.need[1, group, other] - work.lift[0, group, plan],
                )
                if need + work.slack[group] + whole * limits.grain > 0:
                    key = key * _SCATTER + np.int64(need * per_kvar + 1e6)
            key = key * 0x5851F42D4C957F2D | 1  # a multiplier of Knuth's, whose high bits are well mixed
            place = key >> 40 & mask
            while work.key[place] != 0 and work.key[place] != key:
                place = place + 1 & mask
            if work.key[place] == 0:
                work.key[place], work.entry[place], work.place[entries] = key, entries, place
                work.least[entries] = math.inf
                entries += 1
            entry = work.entry[place]
            if estimate < work.least[entry]:
                work.least[entry], work.pair[entry] = estimate, plan * others + other
    for entry in range(entries):
        work.key[work.place[entry]] = 0
    return entries


@part
def _keep(
    tree: Tree,
    limits: Limits,
    work: Work,
    own: int,
    origin: Ints,
    entries: int,
    others: int,
    first: Floats,
    second: Floats,
) -> int:
    """Fill the table of `own` with the best entries, and return their number."""
    table, count, levels = work.tables[work.table[own]], 1, tree.curvature.shape[1]
    bar = _bar(work.least[:entries], len(origin) - 1)
    for entry in range(entries):
        if work.least[entry] < bar and work.pair[entry] != origin[0, 0] * others + origin[0, 1]:
            origin[count, 0], origin[count, 1] = work.pair[entry] // others, work.pair[entry] % others
            count += 1
    for row in range(len(table)):
        for plan in range(count):
            table[row, plan] = first[row, np.uint64(origin[plan, 0])] + second[row, np.uint64(origin[plan, 1])]
    for level in range(levels):
        _add_squares(table[COST], tree.curvature[own, level] / 2, table[FLOW + level], count)
    for limit in range(len(limits.level)):
        flow = table[FLOW + limits.level[limit]]
        _add_squares(table[FLOW + levels + limit], limits.curvature[own, limit] / 2, flow, count)
    return count


@part
def _add_squares(sums: Floats, factor: float, values: Floats, count: int) -> None:
    for plan in range(count):
        sums[plan] += factor * values[plan] * values[plan]


@part
def _bar(values: Floats, count: int) -> float:
    """Nearly `count` of the values are below it, and no more."""
    least, finite = math.inf, 0
    for value in values:
        least = min(least, value)
        finite += value < math.inf
    if finite <= count:
        return math.inf
    low, high = 0.0, 64.0
    while high < math.inf and _below(values, least + high) <= count:
        low, high = high, 8 * high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = _below(values, least + middle)
        low, high = (middle, high) if below <= count else (low, middle)
        if 0.9 * count < below <= count:
            break
    return least + low


@part
def _below(values: Floats, bar: float) -> int:
    count = 0
    for place in range(len(values)):
        count += values[place] < bar
    return count


@inlined
def _larger(a: float, b: float) -> float:
    """Unlike `max`, it need not mind NaN, and so is one instruction."""
    return a if a > b else b

"""Whether one search setting finds cheaper plans than another."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from network.arrays import Floats

SAME_COST = 1e-6  # relative; the polish stops at slightly different points of one optimum
_ALL_PAIRS = 20  # settings; more are each compared with the first only


class RankTest(NamedTuple):
    first: int
    second: int
    first_better: float  # the chance that a run of the first is cheaper than one of the second; a tie counts half
    p_value: float
    p_holm: float  # corrected for the number of tests on this problem


def comparisons(costs: Mapping[int, Floats]) -> list[RankTest]:
    """Two-sided Mann-Whitney tests between settings with at least two runs. An infeasible run's cost is infinite."""
    tested = [setting for setting, sample in costs.items() if len(sample) > 1]
    if len(tested) < 2:
        return []
    pairs = list(combinations(tested, 2)) if len(tested) <= _ALL_PAIRS else [(tested[0], one) for one in tested[1:]]
    shares, p_values = np.array([_test(costs[first], costs[second]) for first, second in pairs]).T
    return [
        RankTest(*pair, float(share), float(p), float(holm))
        for pair, share, p, holm in zip(pairs, shares, p_values, _holm(p_values), strict=True)
    ]


def _test(first: Floats, second: Floats) -> tuple[float, float]:
    from scipy.stats import mannwhitneyu

    grades = _grades(np.concatenate([first, second]))
    if not grades.any():
        return 0.5, 1.0
    test = mannwhitneyu(grades[len(first) :], grades[: len(first)])
    return test.statistic / (len(first) * len(second)), test.pvalue


def _grades(costs: Floats) -> Floats:
    """0 for the least cost and those that are the same as it, 1 for the next, and so on."""
    starts: list[float] = []
    for cost in np.unique(costs).tolist():
        if not starts or cost > starts[-1] + SAME_COST * abs(starts[-1]):
            starts.append(cost)
    return np.searchsorted(starts, costs, side="right").astype(float) - 1


def _holm(p_values: Floats) -> Floats:
    order = p_values.argsort()
    corrected = np.empty_like(p_values)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1)

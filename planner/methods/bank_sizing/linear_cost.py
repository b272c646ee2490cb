"""A catalogue's prices as straight lines, which is all that a continuous OPF can take."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from planner.methods.bank_sizing.trial import SizingTrial

_FITTED_SIZES = 20


class LinearBankCost(NamedTuple):
    per_site: float  # the part of the smallest bank's price that does not depend on its size
    marginal_per_kvar: Floats  # of fixed banks, then of switched ones
    least_per_kvar: Floats  # the same two, as the lowest average price of any size


def linear_bank_cost(trial: SizingTrial) -> LinearBankCost:
    configurations, catalogue = trial.configurations, trial.study.catalogue
    assert catalogue is not None
    kvar = configurations.kvar[configurations.whole[1:]]
    kvar = kvar[np.unique(np.linspace(0, len(kvar) - 1, _FITTED_SIZES).astype(int))]
    prices = np.array([catalogue.purchase([size]).cost for size in kvar])
    fixed = switched = _line(kvar, prices)
    if sizes := [size for size in kvar if _can_be_switched(trial, size)]:
        switched = _line(np.array(sizes), np.array([catalogue.purchase([0, size]).cost for size in sizes]))
    marginal, least = np.array([fixed, switched]).T
    return LinearBankCost(max(float(prices[0] - marginal[0] * kvar[0]), 0), marginal, least)


def _can_be_switched(trial: SizingTrial, kvar: float) -> bool:
    reach = trial.configurations.reach
    return bool((reach[:, 0] & reach[:, trial.configurations.kvar.searchsorted(kvar)]).any())


def _line(kvar: Floats, prices: Floats) -> tuple[float, float]:
    """The marginal and the least price of a kvar."""
    least = float((prices / kvar).min())
    return float(np.clip(np.polyfit(kvar, prices, 1)[0], 0, least)) if len(kvar) > 1 else least, least

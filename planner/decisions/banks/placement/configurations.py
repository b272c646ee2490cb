"""What can be bought for one bus, and rounding to it (Lourenço, 2012, section 4.2.2). Sizes are places in `kvar`."""

from copy import copy
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from network.arrays import Floats, Ints
from scenarios.equipment.catalogue import Catalogue, Modules, NamedBanks

_MOST_ENDS = 40  # of a switched bank's range, since their pairs are listed


class BankConfigurations:
    """Each is a purchase, known by the sizes that it can give: `reach[configuration, size]`."""

    def __init__(self, catalogue: Catalogue | None) -> None:
        self.kvar: Floats = np.array(catalogue.sizes_kvar if catalogue else [0], float)
        self._named, self._switchable = isinstance(catalogue, NamedBanks), bool(catalogue and catalogue.switchable)
        if isinstance(catalogue, NamedBanks):
            self.reach = np.array([catalogue.gives(package) for package in catalogue.packages])
        else:
            self.reach = _of_modules(catalogue, len(self.kvar))
        self._top = len(self.kvar) - 1 - self.reach[:, ::-1].argmax(axis=1)
        self.whole: Ints = np.unique(self._top)  # the sizes of whole configurations, from 0
        self._catalogue = catalogue

    def bargains(self) -> Self:
        """Only those whole configurations whose kvar is no dearer than that of any smaller one."""
        catalogue, sizes = self._catalogue, self.whole[1:]
        if isinstance(catalogue, NamedBanks):
            prices = np.array([catalogue.packages[(self._top == size).argmax()].cost for size in sizes])
        else:
            prices = np.array(catalogue.fixed_cost[: len(sizes)] if catalogue else [])
        per_kvar, fewer = prices / self.kvar[sizes], copy(self)
        fewer.whole = np.append(0, sizes[per_kvar <= np.minimum.accumulate(per_kvar) * (1 + 1e-9)])
        return fewer

    def nearest(self, kvar: float) -> int:
        """The whole configuration nearest in size, which is none for less than half of the smallest."""
        return int(self.whole[abs(self.kvar[self.whole] - kvar).argmin()])

    def steps(self, whole: int, kvar: ArrayLike) -> Ints:
        """For each of `kvar`, the nearest size that the cheapest configuration of this whole size can give."""
        if self._named:
            able = np.flatnonzero(self.reach[(self._top == whole).argmax()])
        else:
            able = np.arange(0 if self._switchable else whole, whole + 1)
        return able[abs(self.kvar[able] - np.asarray(kvar)[:, None]).argmin(axis=1)]

    def schedules(self, violation: Floats, cost: Floats) -> Ints:
        """Given `[size, level]` tables, `[schedule, level]` sizes among which is the best use of each configuration."""
        orders = np.lexsort((cost, violation), axis=0)
        reach = self.reach
        # Named ones come cheapest first, so none after one that gives every level its best size can be better.
        if self._named and (ideal := reach[:, orders[0]].all(axis=1)).any():
            reach = reach[: ideal.argmax() + 1]
        best = np.column_stack([order[reach.take(order, axis=1).argmax(axis=1)] for order in orders.T])
        if self._named or not self._switchable:
            return best
        # One switched bank can cost less than a fixed and a switched one, but only if some level goes down to its end.
        lowest, levels, lowered = reach.argmax(axis=1), np.arange(cost.shape[1]), best.copy()
        with np.errstate(invalid="ignore"):  # Flows that diverge have infinite costs.
            harm = [table[lowest] - table[best, levels] for table in (cost, violation)]
        lowered[np.arange(len(best)), np.lexsort(harm)[:, 0]] = lowest
        return np.concatenate([best, lowered])


def thinned(sizes: Ints, most: int) -> Ints:
    """At most this many of them, with both ends, and closer together where they are small."""
    if len(sizes) <= most:
        return sizes
    return sizes[np.unique(np.rint(np.linspace(0, 1, most) ** 2 * (len(sizes) - 1)).astype(int))]


def _of_modules(catalogue: Modules | None, count: int) -> NDArray[np.bool_]:
    sizes, configurations = np.arange(count), list(np.eye(count, dtype=bool))
    if catalogue and catalogue.switchable:
        for low, high in combinations(thinned(sizes, _MOST_ENDS), 2):
            configurations.append((low <= sizes) & (sizes <= high))
            if catalogue.on_off and high > low + 1:
                configurations.append((sizes == low) | (sizes == high))
    return np.array(configurations)

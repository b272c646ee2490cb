"""The catalogue of new generators as the options of a slot.

    option = 1 + the unit's place in the catalogue + the catalogue's length * steps below its largest size

0 buys nothing. Only a unit of free size has steps. A *unit* is counted from 1 here too, with 0 for nothing.
"""

from collections.abc import Sequence

import numpy as np

from network.arrays import Floats, Ints
from scenarios.equipment.generators import SIZE_STEP_KW, GeneratorUnit

_MOST_STEPS = 10**15  # so that options fit in 64 bits
_ON_A_STEP = 1e-6


class Offer:
    """Arrays are `[unit]`. A *size* is a share of the unit's largest."""

    def __init__(self, catalogue: Sequence[GeneratorUnit]) -> None:
        self.count, self.names = len(catalogue), [None, *(unit.name for unit in catalogue)]
        self.is_free = np.array([False, *(unit.has_free_size for unit in catalogue)])
        self.fixed_cost = np.array([0.0, *(unit.cost for unit in catalogue)])
        self.size_cost = np.array([0.0, *((unit.cost_per_kw or 0) * unit.p_max_kw for unit in catalogue)])  # of size 1
        self.largest_kw = np.array([1.0, *(unit.p_max_kw or 1 for unit in catalogue)])
        self._step_kw = np.maximum(SIZE_STEP_KW, self.largest_kw / _MOST_STEPS)
        self._most_steps = (np.maximum(self.largest_kw / self._step_kw - 1 + _ON_A_STEP, 0) * self.is_free).astype(int)
        self.top_option = self.count * (1 + int(self._most_steps.max()))

    def unit(self, option: Ints) -> Ints:
        return np.where(option > 0, (option - 1) % self.count + 1, 0) if self.top_option > self.count else option

    def size(self, option: Ints) -> Floats:
        if self.top_option == self.count:
            return np.ones(option.shape)
        unit = self.unit(option)
        return 1 - self._steps(option) * self._step_kw[unit] / self.largest_kw[unit]

    def price(self, option: Ints) -> Floats:
        unit = self.unit(option)
        return self.fixed_cost[unit] + self.size_cost[unit] * self.size(option)

    def option(self, unit: Ints, size: Floats, *, down: bool = False) -> Ints:
        """Of the nearest size, or of the next one `down`. Less than a step buys nothing."""
        below = np.maximum(1 - size, 0) * self.is_free[unit] * self.largest_kw[unit] / self._step_kw[unit]
        steps = (np.ceil(below - _ON_A_STEP) if down else np.rint(below)).astype(np.int64)
        return np.where(steps > self._most_steps[unit], 0, unit + self.count * steps)

    def repaired(self, option: Ints) -> Ints:
        """With no more steps than its unit has."""
        if self.top_option == self.count:
            return option
        unit = self.unit(option)
        return unit + self.count * np.minimum(self._steps(option), self._most_steps[unit])

    def _steps(self, option: Ints) -> Ints:
        return np.maximum(option - 1, 0) // self.count

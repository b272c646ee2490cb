"""What the search asks of controls that are real numbers, which genes hold only in steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.search.settings import Settings

NEARLY_KEPT = 1e-5  # pu: a violation that one more round would remove
ROUGHLY = 0.02  # of a control's range: a move that is too small to matter before rounding

Polish = Callable[[Settings], Settings]  # one plan at every level -> the same, with its real numbers at their best


class Optimised(NamedTuple):
    """For each case."""

    settings: Settings
    violation: Floats
    cost: Floats  # as `Objective.separable_cost` has it

    def nearly_kept(self) -> "Optimised":
        """Without the violations that are only the optimiser's last error."""
        return self._replace(violation=np.where(self.violation < NEARLY_KEPT, 0, self.violation))


class ContinuousControls(ABC):
    @abstractmethod
    def optimise(self, settings: Settings, *, settled: float = ROUGHLY) -> Optimised:
        """The best values for each case, until none moves by more than `settled` of its range.

        A case can end just outside a limit, by about the square of its last move.
        """

    @abstractmethod
    def unlimited(self, settings: Settings) -> Settings:
        """Roughly the best values if the network had no limits."""

    @abstractmethod
    def roundings(self, controls: Ints, settings: Settings, rng: np.random.Generator) -> Ints:
        """`[case, try, control]`: the `[case, control]` controls, with its own rounded up or down from `settings`."""

    def resized(self, batch: Genes, *, finely: bool = False) -> Genes:
        """The genomes with the best sizes for equipment whose size is a real number, and with controls to suit.

        The sizes leave room for the controls' coarse steps; but `finely`, they suit only controls that get polished.
        """
        return batch

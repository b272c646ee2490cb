"""A genome with its fitness."""

from dataclasses import dataclass

import numpy as np
from deap import base
from numpy.typing import NDArray

Genes = NDArray[np.int64]  # one genome, or a batch as [genome, gene]
Scores = tuple[NDArray[np.float64], NDArray[np.float64]]  # a batch's violations and costs


class Fitness(base.Fitness):
    """Violation first, then cost. As everywhere in DEAP, the greater fitness is the better one."""

    weights = (-1.0, -1.0)


@dataclass(frozen=True, eq=False)
class Individual:
    genes: Genes
    fitness: Fitness

    @classmethod
    def at(cls, batch: Genes, scores: Scores, row: int) -> "Individual":
        return cls(batch[row].copy(), Fitness((float(scores[0][row]), float(scores[1][row]))))

    @classmethod
    def best_of(cls, batch: Genes, scores: Scores) -> "Individual":
        """Of equals, the first."""
        return cls.at(batch, scores, int(np.lexsort(scores[::-1])[0]))

    @property
    def violation(self) -> float:
        return float(self.fitness.values[0])

    @property
    def cost(self) -> float:
        return float(self.fitness.values[1])

    @property
    def key(self) -> bytes:
        return self.genes.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __deepcopy__(self, memo: object) -> "Individual":
        """A hall of fame copies its members, and these never change."""
        return self

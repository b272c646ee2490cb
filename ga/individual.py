"""A genome with its fitness."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from deap import base
from numpy.typing import NDArray

Genes = NDArray[np.int64]  # one genome, or a batch as [genome, gene]


class Scores(NamedTuple):
    """Of each genome of a batch."""

    violation: NDArray[np.float64]
    cost: NDArray[np.float64]

    def ranking(self) -> NDArray[np.int64]:
        """The rows from best to worst: by violation, then by cost. Equals keep their order."""
        return np.lexsort((self.cost, self.violation))

    def take(self, rows: NDArray[np.int64]) -> "Scores":
        return Scores(self.violation[rows], self.cost[rows])


class Fitness(base.Fitness):
    """Violation first, then cost. As everywhere in DEAP, the greater fitness is the better one."""

    weights = (-1.0, -1.0)


class _HasFitness(Protocol):
    @property
    def fitness(self) -> base.Fitness: ...


Rated = TypeVar("Rated", bound=_HasFitness)


@dataclass(frozen=True, eq=False)
class Individual:
    genes: Genes
    fitness: Fitness

    @classmethod
    def at(cls, batch: Genes, scores: Scores, row: int) -> "Individual":
        return cls(batch[row].copy(), Fitness((float(scores.violation[row]), float(scores.cost[row]))))

    @classmethod
    def best_of(cls, batch: Genes, scores: Scores) -> "Individual":
        """Of equals, the first."""
        return cls.at(batch, scores, int(scores.ranking()[0]))

    @property
    def violation(self) -> float:
        violation, _ = self.fitness.values
        return float(violation)

    @property
    def cost(self) -> float:
        _, cost = self.fitness.values
        return float(cost)

    @property
    def key(self) -> bytes:
        return self.genes.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

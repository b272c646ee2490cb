"""How a generation's child comes about."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ga.individual import Genes, Individual
from ga.operators import one_point_crossover, step_mutation, tournament
from ga.space import Space


class Offspring(NamedTuple):
    genes: Genes  # within their bounds, but not yet repaired
    parents: Sequence[Individual]


class Breeding(Protocol):
    def child(self, members: Sequence[Individual]) -> Offspring: ...


@dataclass(frozen=True)
class DefaultBreeding:
    """Two tournaments, then the space's own crossover and mutation or, where it has none, the general ones."""

    space: Space
    rng: np.random.Generator
    tournament_size: int
    mutation_rate: float

    def child(self, members: Sequence[Individual]) -> Offspring:
        first, second = (tournament(members, self.rng, size=self.tournament_size) for _ in range(2))
        return Offspring(self.mutate(self.mate(first.genes, second.genes, self.rng)), (first, second))

    def mate(self, first: Genes, second: Genes, rng: np.random.Generator) -> Genes:
        return (self.space.mate or one_point_crossover)(first, second, rng)

    def mutate(self, genes: Genes) -> Genes:
        space, rng = self.space, self.rng
        if space.mutate is None:
            return step_mutation(genes, space.lower, space.upper, rng, rate=self.mutation_rate)
        return space.mutate(genes, rng) if rng.random() < self.mutation_rate else genes

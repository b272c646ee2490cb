"""What the search needs to know about a problem."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

from numpy.random import Generator

from ga.individual import Genes, Scores


class Operator(Protocol):
    """A way to change a genome. The search keeps statistics under its name."""

    @property
    def name(self) -> str: ...

    def propose(self, genes: Genes, /) -> Genes:
        """From one genome, a batch of repaired ones, which may be empty."""


@dataclass(frozen=True)
class Move:
    """An operator made of a function."""

    name: str
    function: Callable[[Genes], Genes]

    def propose(self, genes: Genes) -> Genes:
        return self.function(genes)


Tour = Callable[[Genes], Sequence[Operator]]  # from one genome, operators to try in turn, each on the best so far


@dataclass(frozen=True)
class Education:
    """Improving each child until it can compete with the members, which are then all improved ones."""

    tour: Callable[[Genes, Genes | None], Sequence[Operator]]  # for a child and its first parent; a founder has none
    family: Callable[[Genes], Hashable]  # The population holds one genome of each.
    pace: float = 1  # A generation counts as so many, from 1 up.
    patience: float = 1  # times the usual generations before a stop; what is beyond 1 goes to new populations


@dataclass(frozen=True)
class Space:
    """Bounded integer vectors, with a way to score a batch of them and ways to vary one."""

    lower: Genes
    upper: Genes
    evaluate: Callable[[Genes], Scores]  # A violation of 0 means feasible.
    sample: Callable[[int], Genes]
    repair: Callable[[Genes], Genes] = lambda batch: batch  # gives equal solutions equal genes
    local_improvement: Operator | None = None  # Each child takes the best of its proposals, once.
    education: Education | None = None  # in place of `local_improvement`
    tours: Sequence[Tour] = ()  # Intensification descends through these.
    shake: Callable[[Genes], Genes] | None = None  # a new start, in place of one that has been tried
    # In place of the general crossover and mutation. They draw from the generator that they are given, leave their
    # arguments as they are, and keep to the bounds. `mate` gets repaired genomes, and `mutate` perhaps not.
    mate: Callable[[Genes, Genes, Generator], Genes] | None = None
    mutate: Callable[[Genes, Generator], Genes] | None = None
    negligible: float = 0  # A gain in cost up to this does not count as progress.

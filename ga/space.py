"""What the search needs to know about a problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ga.individual import Genes, Scores

Neighbourhood = Callable[[Genes], Genes]  # one genome -> a batch of repaired ones, which may be empty
Tour = Callable[
    [Genes], Sequence[Neighbourhood]
]  # one genome -> neighbourhoods to try in turn, each on the best so far


@dataclass(frozen=True)
class Space:
    """Bounded integer vectors, with a way to score a batch of them and ways to vary one."""

    lower: Genes
    upper: Genes
    evaluate: Callable[[Genes], Scores]  # A violation of 0 means feasible.
    sample: Callable[[int], Genes]
    repair: Callable[[Genes], Genes] = lambda batch: batch  # gives equal solutions equal genes
    local_moves: Neighbourhood | None = None  # Each child takes the best of these, once.
    deep_moves: Sequence[Tour] = ()  # Intensification descends through these.
    shake: Callable[[Genes], Genes] | None = None  # a new start, for when the best has been intensified already
    negligible: float = 0  # A gain in cost up to this does not count as progress.

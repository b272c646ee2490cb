"""Variable neighbourhood descent."""

from collections.abc import Iterator, Sequence

from ga.individual import Individual
from ga.space import Neighbourhood, Space


def is_progress(new: Individual, old: Individual, negligible: float) -> bool:
    if new.violation != old.violation:
        return new.violation < old.violation * (1 - 1e-4)
    return new.cost < old.cost - negligible


def descend(start: Individual, neighbourhoods: Sequence[Neighbourhood], space: Space) -> Iterator[Individual]:
    """Yield the best individual after each neighbourhood. Progress leads back to the first one."""
    best, turn = start, 0
    while turn < len(neighbourhoods):
        batch, before = neighbourhoods[turn](best.genes), best
        if len(batch) and (found := Individual.best_of(batch, space.evaluate(batch))).fitness > best.fitness:
            best = found
        turn = 0 if is_progress(best, before, space.negligible) else turn + 1
        yield best

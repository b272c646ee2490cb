"""Variable neighbourhood descent."""

from collections.abc import Iterator

from ga.individual import Individual
from ga.space import Space


def is_progress(new: Individual, old: Individual, negligible: float) -> bool:
    if new.violation != old.violation:
        return new.violation < old.violation * (1 - 1e-4)
    return new.cost < old.cost - negligible


def descend(start: Individual, space: Space) -> Iterator[Individual]:
    """Yield the best individual after each neighbourhood. Progress in a tour leads back to the first tour."""
    best, turn = start, 0
    while turn < len(space.deep_moves):
        before = best
        for neighbourhood in space.deep_moves[turn](best.genes):
            batch = neighbourhood(best.genes)
            if len(batch) and (found := Individual.best_of(batch, space.evaluate(batch))).fitness > best.fitness:
                best = found
            yield best
        turn = 0 if is_progress(best, before, space.negligible) else turn + 1

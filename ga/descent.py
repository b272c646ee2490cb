"""Variable neighbourhood descent."""

from collections.abc import Iterator, Sequence
from time import perf_counter

from ga.individual import Individual
from ga.space import Operator, Space
from ga.statistics import Statistics

_FINER = 0.1  # Small gains in a row add up, so a descent goes on for less than a search would.
_LEAST_RELIEF = 1e-4  # of a violation; a smaller fall is no progress


def is_progress(new: Individual, old: Individual, negligible: float) -> bool:
    if new.violation != old.violation:
        return new.violation < old.violation * (1 - _LEAST_RELIEF)
    return new.cost < old.cost - negligible


def toured(start: Individual, tour: Sequence[Operator], space: Space, statistics: Statistics) -> Iterator[Individual]:
    """Yield the best individual after each operator."""
    best = start
    for operator in tour:
        began, batch = perf_counter(), operator.propose(best.genes)
        found = Individual.best_of(batch, space.evaluate(batch)) if len(batch) else best
        gained = found.fitness > best.fitness
        statistics.count(operator.name, gained=gained, seconds=perf_counter() - began)
        if gained:
            best = found
        yield best


def descend(start: Individual, space: Space, statistics: Statistics) -> Iterator[Individual]:
    """Yield the best individual after each operator. Progress in a tour leads back to the first tour."""
    best, turn = start, 0
    while turn < len(space.tours):
        before = best
        for best in toured(before, space.tours[turn](before.genes), space, statistics):
            yield best
        turn = 0 if is_progress(best, before, _FINER * space.negligible) else turn + 1

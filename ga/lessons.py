"""The search's long pieces of work. Each depends on its arguments alone, so that another process can do it."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from time import perf_counter
from typing import NamedTuple, Protocol

from ga.descent import descend, is_progress, toured
from ga.individual import Genes, Individual
from ga.space import Space
from ga.statistics import Statistics

AT_SCHOOL = 6  # the most pupils at a time; one intensification may join them
_MOST_TOURS = 4  # of one education


class Taught(NamedTuple):
    found: Individual
    statistics: Statistics


Lesson = Callable[[Space], Taught]


class Pending(Protocol):
    def result(self) -> Taught: ...

    def cancel(self) -> None: ...


# It takes a lesson whose result is wanted later. That result must not depend on when or where the lesson is given.
School = Callable[[Lesson], Pending]


def educated(
    genes: Genes, parent: Genes | None, members: Mapping[Hashable, Individual], deadline: float, space: Space
) -> Taught:
    """Another tour follows one that made progress, unless it led to one of the `members`, which are by family."""
    assert space.education is not None
    best, statistics = Individual.best_of(genes[None], space.evaluate(genes[None])), Statistics()
    for _ in range(_MOST_TOURS):
        before = best
        best = _last(toured(before, space.education.tour(before.genes, parent), space, statistics), before, deadline)
        if perf_counter() >= deadline or not is_progress(best, before, space.negligible):
            break
        if is_level_with(best, members.get(space.education.family(best.genes)), space.negligible):
            break
    return Taught(best, statistics)


def intensified(start: Individual, deadline: float, space: Space) -> Taught:
    statistics = Statistics()
    return Taught(_last(descend(start, space, statistics), start, deadline), statistics)


def is_level_with(one: Individual, other: Individual | None, negligible: float) -> bool:
    return other is not None and not is_progress(one, other, negligible) and not is_progress(other, one, negligible)


def _last(steps: Iterator[Individual], start: Individual, deadline: float) -> Individual:
    found = start
    while perf_counter() < deadline and (step := next(steps, None)) is not None:
        found = step
    return found

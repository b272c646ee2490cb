"""The genetic algorithm of Chu and Beasley, with the intensification of Pereira Junior, Mantovani and Costa."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ga.breeding import Breeding
from ga.descent import descend, is_progress
from ga.evidence import Evidence
from ga.individual import Genes, Individual
from ga.lessons import AT_SCHOOL, Lesson, Pending, School, Taught, educated, intensified, is_level_with
from ga.population import Population
from ga.space import Space
from ga.statistics import Statistics, Tally
from ga.stopping import Reason, Status, Stopping

_FOUNDERS = 0.5  # of the population, and at most of the generations
_LEAST_CHILDREN = 2
_SPENT = 50  # generations without progress, after which a population's members are too alike to make any
_ALONE = 4  # generations that an easy search needs, and that are never at school


class _Pupil(NamedTuple):
    lesson: Lesson
    parents: Sequence[Individual]  # none for a founder
    seconds: float = 0  # that its breeding took


class Search:
    """One run. After `run`, or an interruption of it, `best`, `population`, `logbook` and `statistics` hold its finds.

    With an education, a population's first generations each give a *founder*: a random genome, educated. A patient
    search replaces a population that is spent. Without `children`, a later generation only counts towards the next
    intensification, which shows what breeding adds.

    A long search breeds its children some generations ahead, and sends them and its intensifications to the `school`.
    It takes the results in a fixed order, so the school may work on any number at once.
    """

    def __init__(
        self,
        space: Space,
        breeding: Breeding,
        stopping: Stopping,
        *,
        population: int,
        intensification_period: int,
        children: bool = True,
        observe: Callable[[Status], None] = lambda status: None,
        school: School | None = None,
    ) -> None:
        self._space, self._breeding, self._stopping = space, breeding, stopping
        self._size, self._observe, self._children = population, observe, children
        pace, patience = (space.education.pace, space.education.patience) if space.education else (1, 1)
        self._period = math.ceil(intensification_period / pace)
        self._spent = _SPENT / pace if patience > 1 and children else math.inf
        self._founders = math.ceil(_FOUNDERS * min(population / pace, stopping.generations))
        self.population = Population(population)
        self.best: Individual | None = None  # of all populations
        self.logbook: list[dict[str, Any]] = []  # an entry for each new best
        self.statistics, self._evidence = Statistics(), Evidence(pace / patience)
        self.generation = self._population_progressed_at = 0
        self._unfounded: list[Individual] = []
        self._intensified: Individual | None = None
        self._closed_school = school if space.education and children and self._founders >= _ALONE else None
        self._school: School | None = None
        self._pupils = deque[tuple[_Pupil, Pending]]()
        self._intensifying: Pending | None = None
        self._started = perf_counter()

    @property
    def status(self) -> Status:
        assert self.best is not None
        seconds = perf_counter() - self._started
        return Status(self.generation, self._evidence.stalled, seconds, self.best.violation, self.best.cost)

    def run(self) -> Reason:
        space, self._started = self._space, perf_counter()
        self._populate()
        while (reason := self._reason()) is None:
            if self.generation - self._population_progressed_at >= self._spent:
                self._populate()
            if self.generation >= _ALONE and self._stopping.reason(self.status) is None:
                self._school = self._closed_school
            self.generation += 1
            self._evidence.generations += 1
            if space.education and (self._unfounded or self._children):
                self._graduate(*self._next_taught())
            elif self._children:
                self._offer(self._improved_child(), "child")
            if self.generation % self._period in (0, self._period // 2):
                self._await_intensification()
            if space.tours and self.generation % self._period == 0:
                self._intensify()
            self._observe(self.status)
        self._await_intensification()
        return reason

    def _populate(self) -> None:
        space, education = self._space, self._space.education
        self._await_intensification()
        self._dismiss_pupils()
        batch = space.repair(space.sample(self._size))
        scores = space.evaluate(batch)
        starts = [Individual.at(batch, scores, row) for row in scores.ranking()]
        self.population = Population(self._size, education.family if education else None)
        self._intensified, self._unfounded = None, starts[: self._founders] if education else []
        for start in starts[: 1 if education else None]:
            self._offer(start, "start")

    def _reason(self) -> Reason | None:
        """Founders can agree before any child or intensification, and the search must not end without those."""
        if self._space.education and self._stopping.reason(self.status) == "stall":
            if self._children and self.statistics.get("child", Tally()).tries < _LEAST_CHILDREN:
                if self._unfounded or not all(pupil.parents for pupil, _ in self._pupils):
                    self._dismiss_pupils()
                return None
            self._await_intensification()
            if self._space.tours and self._has_new_best:
                self._intensify()
                self._await_intensification()
        return self._stopping.reason(self.status)

    def _next_taught(self) -> tuple[_Pupil, Taught]:
        if self._school is None:
            pupil = self._pupil()
            return pupil, pupil.lesson(self._space)
        while len(self._pupils) < min(AT_SCHOOL, self._founders):
            pupil = self._pupil()
            self._pupils.append((pupil, self._school(pupil.lesson)))
        pupil, pending = self._pupils.popleft()
        return pupil, pending.result()

    def _pupil(self) -> _Pupil:
        space, began, members = self._space, perf_counter(), self.population.by_family
        if self._unfounded:
            return _Pupil(partial(educated, self._unfounded.pop(0).genes, None, members, self._deadline), ())
        genes, parents = self._breeding.child(self.population.members)
        (genes,) = space.repair(genes[None])
        if space.shake and any(np.array_equal(genes, one.genes) for one in parents):
            genes = space.shake(genes)
        lesson = partial(educated, genes, parents[0].genes, members, self._deadline)
        return _Pupil(lesson, parents, perf_counter() - began)

    def _graduate(self, pupil: _Pupil, taught: Taught) -> None:
        found, negligible = taught.found, self._space.negligible
        self.statistics.add(taught.statistics)
        if not pupil.parents:
            self._offer(found, "start")
            self._evidence.founder(at_best=self._is_at_best(found))
            return
        gained = found.fitness > max(one.fitness for one in pupil.parents)
        self.statistics.count("child", gained=gained, seconds=pupil.seconds)
        at_member = is_level_with(found, self.population.relative(found.genes), negligible)
        self._evidence.child(at_best=self._is_at_best(found), at_member=at_member)
        self._offer(found, "child")

    def _dismiss_pupils(self) -> None:
        self._unfounded.clear()
        while self._pupils:
            self._pupils.pop()[1].cancel()

    def _improved_child(self) -> Individual:
        space, began = self._space, perf_counter()
        genes, parents = self._breeding.child(self.population.members)
        batch, bred = space.repair(genes[None]), perf_counter()
        if improvement := space.local_improvement:
            batch = np.concatenate([batch, improvement.propose(batch[0])])
        scores = space.evaluate(batch)
        raw, child = Individual.at(batch, scores, 0), Individual.best_of(batch, scores)
        # The child is scored in one batch with its neighbours, and that time counts as theirs.
        seconds = (bred if improvement else perf_counter()) - began
        self.statistics.count("child", gained=raw.fitness > max(one.fitness for one in parents), seconds=seconds)
        if improvement:
            self.statistics.count(improvement.name, gained=child.fitness > raw.fitness, seconds=perf_counter() - bred)
        return child

    def _intensify(self) -> None:
        space, start = self._space, self.population.best
        if not self._has_new_best:
            if space.shake is None or (space.education and self._children):
                return
            start = self._scored(space.shake(start.genes))
        if self._school:
            self._intensifying = self._school(partial(intensified, start, self._deadline))
            return
        found = start
        for found in descend(start, space, self.statistics):
            # Only the end of a descent may displace a member, or its steps would crowd out the population's variety.
            if found.fitness > self.population.best.fitness:
                self._offer(found, "intensification")
            self._observe(self.status)
            if perf_counter() >= self._deadline:
                break
        self._offer(found, "intensification")
        self._intensified = self.population.best

    def _await_intensification(self) -> None:
        if self._intensifying:
            (self._intensified, statistics), self._intensifying = self._intensifying.result(), None
            self.statistics.add(statistics)
            self._offer(self._intensified, "intensification")

    @property
    def _has_new_best(self) -> bool:
        return self._intensified is None or is_progress(self.population.best, self._intensified, self._space.negligible)

    @property
    def _deadline(self) -> float:
        return self._started + self._stopping.seconds

    def _is_at_best(self, individual: Individual) -> bool:
        return self.best is None or not is_progress(self.best, individual, self._space.negligible)

    def _scored(self, genes: Genes) -> Individual:
        return Individual.best_of(genes[None], self._space.evaluate(genes[None]))

    def _offer(self, individual: Individual, phase: str) -> None:
        population, negligible = self.population, self._space.negligible
        if not population.members or is_progress(individual, population.best, negligible):
            self._population_progressed_at = self.generation
        population.offer(individual)
        if (before := self.best) is None or individual.fitness > before.fitness:
            self.best = individual
            if before is None or is_progress(individual, before, negligible):
                self._evidence.progress()
            self.logbook.append({"phase": phase, **self.status._asdict()})

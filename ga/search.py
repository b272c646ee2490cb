"""The genetic algorithm of Chu and Beasley, with the intensification of Pereira Junior, Mantovani and Costa."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from ga.breeding import Breeding
from ga.descent import descend, is_progress, toured
from ga.evidence import Evidence
from ga.individual import Genes, Individual
from ga.population import Population
from ga.space import Education, Space
from ga.statistics import Statistics, Tally
from ga.stopping import Reason, Status, Stopping

_FOUNDERS = 0.5  # of the population, and at most of the generations
_LEAST_CHILDREN = 2
_MOST_TOURS = 4  # of one education
_SPENT = 50  # generations without progress, after which a population's members are too alike to make any


class Search:
    """One run. After `run`, or an interruption of it, `best`, `population`, `logbook` and `statistics` hold its finds.

    With an education, a population's first generations each give a *founder*: a random genome, educated. A patient
    search replaces a population that is spent. Without `children`, a later generation only counts towards the next
    intensification, which shows what breeding adds.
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
            self.generation += 1
            self._evidence.generations += 1
            if space.education is None:
                if self._children:
                    self._offer(self._improved_child(), "child")
            elif self._unfounded:
                self._offer(founder := self._educated(space.education, self._unfounded.pop(0), None), "start")
                self._evidence.founder(at_best=self._is_at_best(founder))
            elif self._children:
                self._offer(self._educated_child(space.education), "child")
            if space.tours and self.generation % self._period == 0:
                self._intensify()
            self._observe(self.status)
        return reason

    def _populate(self) -> None:
        space, education = self._space, self._space.education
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
                self._unfounded.clear()
                return None
            if self._space.tours and self._has_new_best:
                self._intensify()
        return self._stopping.reason(self.status)

    def _educated_child(self, education: Education) -> Individual:
        space, began = self._space, perf_counter()
        genes, parents = self._breeding.child(self.population.members)
        (genes,) = space.repair(genes[None])
        if space.shake and any(np.array_equal(genes, one.genes) for one in parents):
            genes = space.shake(genes)
        raw, seconds = self._scored(genes), perf_counter() - began
        child = self._educated(education, raw, parents[0].genes)
        self.statistics.count("child", gained=child.fitness > max(one.fitness for one in parents), seconds=seconds)
        self._evidence.child(at_best=self._is_at_best(child), at_member=self._is_member(child))
        return child

    def _educated(self, education: Education, start: Individual, parent: Genes | None) -> Individual:
        """Another tour follows one that made progress, unless it led to a member."""
        best = start
        for _ in range(_MOST_TOURS):
            before = best
            for best in toured(before, education.tour(before.genes, parent), self._space, self.statistics):
                if self._is_out_of_time:
                    return best
            if self._is_member(best) or not is_progress(best, before, self._space.negligible):
                break
        return best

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
        found = start
        for found in descend(start, space, self.statistics):
            # Only the end of a descent may displace a member, or its steps would crowd out the population's variety.
            if found.fitness > self.population.best.fitness:
                self._offer(found, "intensification")
            self._observe(self.status)
            if self._is_out_of_time:
                break
        self._offer(found, "intensification")
        self._intensified = self.population.best

    @property
    def _has_new_best(self) -> bool:
        return self._intensified is None or is_progress(self.population.best, self._intensified, self._space.negligible)

    @property
    def _is_out_of_time(self) -> bool:
        return perf_counter() - self._started >= self._stopping.seconds

    def _is_member(self, individual: Individual) -> bool:
        """Or as good as the member of its family."""
        relative, negligible = self.population.relative(individual.genes), self._space.negligible
        if relative is None:
            return False
        return not is_progress(individual, relative, negligible) and not is_progress(relative, individual, negligible)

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

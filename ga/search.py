"""The genetic algorithm of Chu and Beasley, with the intensification of Pereira Junior, Mantovani and Costa."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
from deap import tools

from ga.breeding import Breeding
from ga.descent import descend, is_progress
from ga.individual import Individual
from ga.population import Population
from ga.space import Space
from ga.statistics import Statistics
from ga.stopping import Reason, Status, Stopping


class Search:
    """One run. After `run`, or an interruption of it, `population`, `logbook` and `statistics` hold what was found.

    Without `children`, a generation only counts towards the next intensification, which shows what breeding adds.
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
        self._size, self._period, self._observe = population, intensification_period, observe
        self.population = Population(population)
        self.logbook = tools.Logbook()  # an entry for each new best
        self.statistics, self._children = Statistics(), children
        self.generation = self._progress_at = 0
        self._intensified: Individual | None = None
        self._started = perf_counter()

    @property
    def status(self) -> Status:
        best, seconds = self.population.best, perf_counter() - self._started
        return Status(self.generation, self.generation - self._progress_at, seconds, best.violation, best.cost)

    def run(self) -> Reason:
        self._started = perf_counter()
        batch = self._space.repair(self._space.sample(self._size))
        scores = self._space.evaluate(batch)
        for row in scores.ranking():
            self._offer(Individual.at(batch, scores, row), "start")
        while (reason := self._stopping.reason(self.status)) is None:
            self.generation += 1
            if self._children:
                self._offer(self._child(), "child")
            if self._space.tours and self.generation % self._period == 0:
                self._intensify()
            self._observe(self.status)
        return reason

    def _child(self) -> Individual:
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
        if self._intensified is not None and not is_progress(start, self._intensified, space.negligible):
            if space.shake is None:
                return
            batch = space.shake(start.genes)[None]
            start = Individual.best_of(batch, space.evaluate(batch))
        found = start
        for found in descend(start, space, self.statistics):
            # Only the end of a descent may displace a member, or its steps would crowd out the population's variety.
            if found.fitness > self.population.best.fitness:
                self._offer(found, "intensification")
            self._observe(status := self.status)
            if self._stopping.reason(status) == "time":
                break
        self._offer(found, "intensification")
        self._intensified = self.population.best

    def _offer(self, individual: Individual, phase: str) -> None:
        before = self.population.best if self.population.members else None
        if self.population.offer(individual) and self.population.best is not before:
            if before is None or is_progress(individual, before, self._space.negligible):
                self._progress_at = self.generation
            self.logbook.record(phase=phase, **self.status._asdict())

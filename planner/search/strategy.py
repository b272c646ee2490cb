"""The study's search settings, turned into the neighbourhoods that the genetic algorithm uses."""

from functools import partial

import numpy as np

from ga.individual import Genes
from ga.operators import step_neighbours
from ga.space import Neighbourhood, Space, Tour
from planner.search.annealing import Annealing
from planner.search.archive import Archive, shortlist
from planner.search.encoding import Encoding
from planner.search.evaluator import Evaluator
from planner.search.geography import Geography
from planner.search.moves import Moves
from planner.search.redispatch import Redispatcher
from planner.search.regions import NARROW, WIDE, Regions, Scope

_MOST_LOCAL_MOVES = 128
_LOCAL_ROWS = 100_000  # nodes times flows for one child
_RETAPPED = 5  # annealings in one tour
_REDISPATCHED = 12  # plans of a neighbourhood


class Strategy:
    def __init__(self, encoding: Encoding, rng: np.random.Generator) -> None:
        self.encoding, self._rng, problem = encoding, rng, encoding.problem
        self._settings = problem.study.spec.search
        self._extra = self._settings.uses("extra_moves")
        self.evaluate, self.archive = Evaluator(encoding), Archive(encoding)
        self._geography = Geography(problem, problem.bank_nodes)
        self.moves = Moves(encoding, self._geography, rng)
        self._regions = Regions(encoding, self._geography, rng)
        self.redispatch = Redispatcher(encoding, self.evaluate, rng, thorough=self._extra)
        self._anneal = None
        if encoding.slots and self._settings.uses("annealing") and self._settings.intensification:
            self._anneal = Annealing(encoding, self._geography, rng, lenient=self.redispatch.has_work)
        self._local_moves = int(np.clip(_LOCAL_ROWS // problem.study.network.node_count, 8, _MOST_LOCAL_MOVES))

    def space(self) -> Space:
        encoding, settings = self.encoding, self._settings
        return Space(
            encoding.lower,
            encoding.upper,
            self.evaluate,
            self.moves.sample,
            encoding.repair,
            local_moves=self._steps if settings.local_improvement else None,
            deep_moves=self._deep_moves() if settings.intensification else (),
            shake=self.moves.shake if self._extra else None,
            negligible=encoding.problem.negligible,
        )

    def compile(self) -> None:
        """Run each compiled kernel once, so that loading or compiling it is not timed as part of the search."""
        self.evaluate(self.encoding.join(self.encoding.empty()))
        if self.encoding.slots:
            self._geography.resistances(np.zeros(1, np.int64))
        if self.redispatch.continuous:
            self.redispatch.continuous(self.encoding.whole(self.encoding.join(self.encoding.empty())[0]))
        if self._anneal:
            self._anneal.compile()

    def remember(self, population: Genes) -> None:
        """Archive the last population, and the plan that buys nothing, which any answer must at least match."""
        self.archive.add(population, self.evaluate(population))
        if self._extra:
            self._own_controls(self.encoding.join(self.encoding.empty())[0])

    def refined(self, genes: Genes, batch: Genes) -> Genes:
        """The most promising of some changes to the equipment of `genes`, each with its own best controls."""
        if len(batch) and self.redispatch.has_work:
            batch = self.redispatch(self._screened(genes, batch) if self._extra else batch)
        if len(batch):
            self.archive.add(batch, self.evaluate(batch))
        return batch

    def neighbours(self, genes: Genes) -> Genes:
        """The extra moves' changes to the equipment."""
        batches = [self.moves.rearrangements(genes)] if self.encoding.slots and self._extra else []
        batches += [self.moves.units(genes)] if self.encoding.unit_slots and self._extra else []
        return np.concatenate([genes[None][:0], *batches])

    def _screened(self, genes: Genes, batch: Genes) -> Genes:
        """A dispatch that leans on a limit hides what new equipment is worth, so a free dispatch is tried too.

        Plans whose controls are known cost nothing, and make room for others.
        """
        encoding, known = self.encoding, self.redispatch.knows(batch)
        batch, chosen = batch[~known], [batch[known]]
        if len(batch):
            choices, own = encoding.split(batch), encoding.split(genes[None])
            free = self.redispatch.unlimited(genes)
            if (free != own.controls).any() and (choices.unit_type == own.unit_type).all():
                freed = encoding.join(choices._replace(controls=np.broadcast_to(free, choices.controls.shape)))
                chosen.append(freed[shortlist(self.evaluate(freed), _REDISPATCHED // 2)])
            count = _REDISPATCHED // len(chosen)
            chosen.insert(0, batch[shortlist(self.evaluate(batch), count)])
        return np.concatenate(chosen)

    def _steps(self, genes: Genes) -> Genes:
        encoding = self.encoding
        return encoding.repair(step_neighbours(genes, encoding.lower, encoding.upper, self._rng, self._local_moves))

    def _deep_moves(self) -> list[Tour]:
        encoding, anneal, tours = self.encoding, self._anneal, list[Tour]()
        if self.redispatch.has_work:
            tours.append(lambda genes: [self._own_controls])
        if anneal:
            tours += [partial(self._annealings, anneal, scope) for scope in (WIDE, NARROW)]
        changes = [self.moves.rearrangements if self._extra else self.moves.steps] if encoding.slots else []
        changes += [self.moves.units] if encoding.unit_slots else []
        tours.append(lambda genes: [self._refining(change) for change in changes])
        if anneal and encoding.taps.stop > encoding.taps.start:
            tours.append(partial(self._annealings_at_other_taps, anneal))
        return tours

    def _annealings(self, anneal: Annealing, scope: Scope, genes: Genes) -> list[Neighbourhood]:
        return [self._refining(partial(anneal, pool=pool)) for pool in self._regions.pools(genes, scope)]

    def _annealings_at_other_taps(self, anneal: Annealing, genes: Genes) -> list[Neighbourhood]:
        """Banks come to suit their taps, and then neither can change alone."""
        pools = self._regions.pools(genes, WIDE)

        def change(genes: Genes) -> Genes:
            return anneal(self.moves.retapped(genes), pools[self._rng.integers(len(pools))])

        return [self._refining(change)] * _RETAPPED

    def _own_controls(self, genes: Genes) -> Genes:
        return self.refined(genes, genes[None])

    def _refining(self, change: Neighbourhood) -> Neighbourhood:
        return lambda genes: self.refined(genes, change(genes))

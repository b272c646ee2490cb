"""The study's search settings, turned into the neighbourhoods that the genetic algorithm uses."""

from collections.abc import Callable

import numpy as np

from ga.individual import Genes
from ga.operators import step_neighbours
from ga.space import Neighbourhood, Space
from planner.search.annealing import POOL, Annealing
from planner.search.archive import Archive, shortlist
from planner.search.encoding import Encoding
from planner.search.evaluator import Evaluator
from planner.search.geography import Geography
from planner.search.moves import Moves
from planner.search.redispatch import Redispatcher

_MOST_LOCAL_MOVES = 128
_LOCAL_ROWS = 100_000  # nodes times flows for one child
_REDISPATCHED = 12  # plans of a neighbourhood
_MOST_MODELS = 6
_NEGLIGIBLE = 1e-4  # of what the losses cost without a plan


class Strategy:
    def __init__(self, encoding: Encoding, rng: np.random.Generator) -> None:
        self.encoding, self._rng, problem = encoding, rng, encoding.problem
        self._settings = problem.study.spec.search
        self._extra = self._settings.uses("extra_moves")
        self.evaluate, self.archive = Evaluator(encoding), Archive(encoding)
        self._geography = Geography(problem, problem.bank_nodes)
        self.moves = Moves(encoding, self._geography, rng)
        self.redispatch = Redispatcher(encoding, self.evaluate, rng, oblique=self._extra)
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
            negligible=_NEGLIGIBLE * self._cost_of_losses(),
        )

    def compile(self) -> None:
        """Run each compiled kernel once, so that loading or compiling it is not timed as part of the search."""
        self.evaluate(self.encoding.join(self.encoding.empty()))
        if self.encoding.slots:
            self._geography.resistances(np.zeros(1, np.int64))
        if self._anneal:
            self._anneal.compile()

    def remember(self, population: Genes) -> None:
        """Archive the last population, and the plan that buys nothing, which any answer must at least match."""
        self.archive.add(population, self.evaluate(population))
        if self._extra:
            self._own_controls(self.encoding.join(self.encoding.empty())[0])

    def refined(self, genes: Genes, batch: Genes, count: int = _REDISPATCHED) -> Genes:
        """The most promising of some changes to the equipment of `genes`, each with its own best controls."""
        if not len(batch):
            return batch
        if self.redispatch.has_work:
            batch = self.redispatch(self._screened(genes, batch, count) if len(batch) > count else batch)
        self.archive.add(batch, self.evaluate(batch))
        return batch

    def _screened(self, genes: Genes, batch: Genes, count: int) -> Genes:
        """A dispatch that leans on a limit hides what new equipment is worth, so a free dispatch is tried too."""
        chosen = batch[shortlist(self.evaluate(batch), count)]
        encoding, choices = self.encoding, self.encoding.split(batch)
        free = self.redispatch.unlimited(genes)
        if (free == genes).all() or (choices.unit_type != encoding.split(genes[None]).unit_type).any():
            return chosen
        controls = np.broadcast_to(encoding.split(free[None]).controls, choices.controls.shape)
        batch = encoding.join(choices._replace(controls=controls))
        return np.concatenate([chosen, batch[shortlist(self.evaluate(batch), count)]])

    def _steps(self, genes: Genes) -> Genes:
        encoding = self.encoding
        return encoding.repair(step_neighbours(genes, encoding.lower, encoding.upper, self._rng, self._local_moves))

    def _deep_moves(self) -> list[Neighbourhood]:
        encoding, changes = self.encoding, list[Neighbourhood]()
        if self._anneal:  # Where one model holds only some of the sites, several must fail before moving on.
            changes += [self._anneal] * min(-(-encoding.sites // POOL), _MOST_MODELS)
        if encoding.slots:
            changes.append(self.moves.rearrangements if self._extra else self.moves.steps)
        if encoding.unit_slots:
            changes.append(self.moves.units)
        return [self._own_controls] * self.redispatch.has_work + [self._refining(change) for change in changes]

    def _own_controls(self, genes: Genes) -> Genes:
        return self.refined(genes, genes[None])

    def _refining(self, change: Neighbourhood) -> Callable[[Genes], Genes]:
        def neighbourhood(genes: Genes) -> Genes:
            batch = change(genes)
            return self.refined(genes, batch, _REDISPATCHED if self._extra else max(len(batch), 1))

        return neighbourhood

    def _cost_of_losses(self) -> float:
        encoding, problem = self.encoding, self.encoding.problem
        loss_kw = 1e3 * np.nan_to_num(problem.solve(encoding.whole(encoding.join(encoding.empty())[0])).answers.loss)
        return float(abs(problem.cost_per_kw + problem.assumed_charge) @ loss_kw)

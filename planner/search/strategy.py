"""The study's search settings and its kinds' operators, as the space that the genetic algorithm searches."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Move, Operator, Space, Tour
from planner.search.archive import Archive, shortlist
from planner.search.controls.redispatch import Redispatcher
from planner.search.kind import SearchKind, continuous_controls
from planner.search.operators.context import OperatorContext
from planner.search.operators.generic import GeneSteps, sample, shake
from planner.search.problem import Problem
from planner.search.settings import Choices

_REDISPATCHED = 12  # of an operator's proposals


class Strategy:
    def __init__(self, problem: Problem, kinds: Sequence[SearchKind], rng: np.random.Generator) -> None:
        self.problem, self._context, self._settings = problem, OperatorContext(problem, rng), problem.study.spec.search
        self._thorough = self._settings.uses("extra_moves")
        self.archive = Archive(problem.encoding)
        self.redispatch = Redispatcher(problem, continuous_controls(problem, kinds), rng, thorough=self._thorough)
        self._operators = [kind.operators(self._context) for kind in kinds]
        self._moves = [move for own in self._operators for move in own.moves]

    def space(self) -> Space:
        encoding, settings = self.problem.encoding, self._settings
        return Space(
            encoding.lower,
            encoding.upper,
            self.problem.score,
            partial(sample, self._context),
            encoding.repair,
            local_improvement=GeneSteps(self._context) if settings.local_improvement else None,
            tours=self._tours() if settings.intensification else (),
            shake=partial(shake, self._context) if self._thorough else None,
            negligible=self.problem.levels.negligible,
        )

    def warm_up(self) -> None:
        """Run each compiled kernel once, so that loading or compiling it is not timed as part of the search."""
        genes = self.problem.nothing_bought()
        self.problem.score(genes[None])
        if self.redispatch.continuous:
            self.redispatch.continuous.optimise(self.problem.encoding.at_every_level(genes))
        for own in self._operators:
            own.warm_up()

    def remember(self, population: Genes) -> None:
        """Archive the last population, and the plan that buys nothing, which any answer must at least match."""
        self.archive.add(population, self.problem.score(population))
        if self._thorough:
            self._redispatched(self.problem.nothing_bought())

    def refined(self, genes: Genes, batch: Genes) -> Genes:
        """The most promising of some changes to the equipment of `genes`, each with its own best controls."""
        if len(batch) and self.redispatch.has_work:
            if self._thorough:
                batch = self._screened(genes, batch)
                batch = continuous.resized(batch) if (continuous := self.redispatch.continuous) else batch
            batch = self.redispatch(batch)
        if len(batch):
            self.archive.add(batch, self.problem.score(batch))
        return batch

    def neighbours(self, genes: Genes) -> Genes:
        """What every move proposes. The published method looks no further once its generations end."""
        return np.concatenate([genes[None][:0], *(move.propose(genes) for move in self._moves if self._thorough)])

    def _screened(self, genes: Genes, batch: Genes) -> Genes:
        """Controls that lean on a limit hide what new equipment is worth, so controls free of limits are tried too.

        Plans whose controls are known cost nothing, and make room for others.
        """
        encoding, score, known = self.problem.encoding, self.problem.score, self.redispatch.knows(batch)
        batch, chosen = batch[~known], [batch[known]]
        if len(batch):
            choices, own = encoding.split(batch), encoding.split(genes[None])
            free = self.redispatch.unlimited(genes)
            if (free != own.controls).any() and self._share_controls(choices, own):
                freed = encoding.join(choices.with_controls(np.broadcast_to(free, choices.controls.shape)))
                chosen.append(freed[shortlist(score(freed), _REDISPATCHED // 2)])
            count = _REDISPATCHED // len(chosen)
            chosen.insert(0, batch[shortlist(score(batch), count)])
        return np.concatenate(chosen)

    def _share_controls(self, some: Choices, other: Choices) -> bool:
        """Whether each control means the same in all these plans."""
        blocks = (block for block in self.problem.encoding.equipped if block.slots_have_controls)
        return all((some.slots(block).option == other.slots(block).option).all() for block in blocks)

    def _tours(self) -> list[Tour]:
        kicks = [own.kick for own in self._operators if own.kick]
        changes: list[Tour] = [tour for own in self._operators for tour in own.tours]
        changes.append(lambda genes: self._moves)
        changes += [own.adapt(kick) for kick in kicks for own in self._operators if own.adapt]
        tours: list[Tour] = [partial(self._refining, tour) for tour in changes]
        if self.redispatch.has_work:
            tours.insert(0, lambda genes: [Move("redispatch", self._redispatched)])
        return tours

    def _refining(self, tour: Tour, start: Genes) -> list[Operator]:
        def refine(operator: Operator, genes: Genes) -> Genes:
            return self.refined(genes, operator.propose(genes))

        return [Move(operator.name, partial(refine, operator)) for operator in tour(start)]

    def _redispatched(self, genes: Genes) -> Genes:
        return self.refined(genes, genes[None])

"""The study's search settings and its kinds' operators, as the space that the genetic algorithm searches."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Education, Move, Operator, Space, Tour
from network.powerflow.cases import NO_INDICES
from planner.search.archive import Archive, shortlist
from planner.search.controls.redispatch import Redispatcher
from planner.search.kind import SearchKind, continuous_controls
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.generic import GeneSteps, mutate, sample, shake
from planner.search.operators.recombination import differing_ports, recombine
from planner.search.problem import Problem
from planner.search.settings import Choices

_REDISPATCHED, _REDISPATCHED_FOR_A_CHILD = 12, 3  # of an operator's proposals
_REDISPATCHED_FIRST = 0.5  # of the children; the others' equipment must adapt to the controls that they were given
_KICKS = 5  # in one tour
_NODE_FLOWS = 3000  # nodes times levels: beyond it a child changes too small a part of a plan to be worth as many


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
        educated = settings.local_improvement and self._thorough
        return Space(
            encoding.lower,
            encoding.upper,
            self.problem.score,
            partial(sample, self._context),
            encoding.repair,
            local_improvement=GeneSteps(self._context) if settings.local_improvement and not educated else None,
            education=self._education() if educated else None,
            tours=self._tours() if settings.intensification else (),
            shake=partial(shake, self._context) if self._thorough else None,
            mate=partial(recombine, self.problem) if self._thorough else None,
            mutate=partial(mutate, self._context) if self._thorough and len(encoding.active) > 1 else None,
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

    def refined(self, genes: Genes, batch: Genes, count: int = _REDISPATCHED) -> Genes:
        """The `count` most promising of some changes to the equipment of `genes`, each with its own best controls."""
        if len(batch) and self.redispatch.has_work:
            as_proposed = batch[:0]
            if self._thorough:
                as_proposed = batch[self.problem.score(batch).ranking()[:1]]
                batch = self._screened(genes, batch, count)
                batch = continuous.resized(batch) if (continuous := self.redispatch.continuous) else batch
            batch = np.concatenate([self.redispatch(batch), as_proposed])
        if len(batch):
            self.archive.add(batch, self.problem.score(batch))
        return batch

    def neighbours(self, genes: Genes) -> Genes:
        """What every move proposes. The published method looks no further once its generations end."""
        return np.concatenate([genes[None][:0], *(move.propose(genes) for move in self._moves if self._thorough)])

    def _screened(self, genes: Genes, batch: Genes, count: int) -> Genes:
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
                chosen.append(freed[shortlist(score(freed), count // 2)])
            chosen.insert(0, batch[shortlist(score(batch), math.ceil(count / len(chosen)))])
        return np.concatenate(chosen)

    def _share_controls(self, some: Choices, other: Choices) -> bool:
        """Whether each control means the same in all these plans."""
        blocks = (block for block in self.problem.encoding.equipped if block.slots_have_controls)
        return all((some.slots(block).option == other.slots(block).option).all() for block in blocks)

    def _tours(self) -> list[Tour]:
        changes: list[Tour] = [tour for own in self._operators for tour in own.tours]
        changes.append(lambda genes: self._moves)
        changes += [partial(self._after_a_kick, own.kick, own) for own in self._operators if own.kick]
        tours: list[Tour] = [partial(self._refining, tour) for tour in changes]
        if self.redispatch.has_work:
            tours.insert(0, lambda genes: [Move("redispatch", self._redispatched)])
        return tours

    def _after_a_kick(self, kick: Callable[[Genes], Genes], kicked: Operators, start: Genes) -> list[Operator]:
        def propose(operator: Operator, genes: Genes) -> Genes:
            return operator.propose(kick(genes))

        adapting = [one for own in self._operators if own is not kicked for one in own.for_child(start, NO_INDICES)]
        return [Move("adapting to a kick", partial(propose, operator)) for operator in adapting * _KICKS]

    def _refining(self, tour: Tour, start: Genes, count: int = _REDISPATCHED) -> list[Operator]:
        def refine(operator: Operator, genes: Genes) -> Genes:
            return self.refined(genes, operator.propose(genes), count)

        return [Move(operator.name, partial(refine, operator)) for operator in tour(start)]

    def _education(self) -> Education:
        pace = min(self.problem.levels.node_flows / _NODE_FLOWS, *(own.most_pace for own in self._operators))
        patience = max((own.patience for own in self._operators if own.moves), default=1)
        return Education(self._lessons, self.problem.encoding.family, max(pace, 1), patience)

    def _lessons(self, child: Genes, parent: Genes | None) -> list[Operator]:
        ports = None if parent is None else differing_ports(self.problem, child, parent)
        kinds = [tour for own in self._operators if (tour := own.for_child(child, ports))]
        # Whichever kind goes first mends what is broken, so they take turns at that.
        changes = [operator for turn in self._context.rng.permutation(len(kinds)) for operator in kinds[turn]]
        count = _REDISPATCHED_FOR_A_CHILD if self.redispatch.continuous else 1
        tour = self._refining(lambda genes: changes, child, count)
        # A founder's controls are random, and a crossover leaves those of new equipment behind.
        unset = parent is None or any(block.slots_have_controls for block in self.problem.encoding.active)
        if self.redispatch.has_work and (unset or not tour or self._context.rng.random() < _REDISPATCHED_FIRST):
            tour.insert(0, Move("redispatch", self._redispatched))
        return tour

    def _redispatched(self, genes: Genes) -> Genes:
        if self._thorough:
            self.redispatch(genes[None], afresh=True)
        return self.refined(genes, genes[None])

"""After the search: polish the leading plans, and choose the best one and its alternatives."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes, Scores
from network.arrays import Floats, Ints
from planner.search.archive import shortlist
from planner.search.controls.continuous import ContinuousControls, Polish
from planner.search.settings import Settings
from planner.search.strategy import Strategy

_CONTENDERS, _POLISHED = 16, 3  # sets of equipment that compete for first place, and that get the last polish
_SETTLED = 0.003  # of a control's range, in ranking the contenders
_AVOIDED = 12  # sites of the best plan for which a substitute is sought
_SUBSTITUTES = 4  # that are tried for each
_FLOW_TOLERANCE = 1e-11  # pu, as in the evaluation
_FREE = -1  # in place of a port


class Finalist(NamedTuple):
    violation: float
    cost: float
    genes: Genes
    settings: Settings  # a case for each level; once polished, they are finer than the genes

    def merit(self) -> tuple[float, float]:
        """Less is better."""
        return self.violation, self.cost


class Finish:
    def __init__(self, strategy: Strategy, polish: Polish | None) -> None:
        self._strategy, self._polish = strategy, polish
        self._problem, self._encoding = strategy.problem, strategy.problem.encoding

    def best(self) -> Finalist:
        strategy = self._strategy
        genomes, scores = strategy.archive.contents()
        leader = genomes[scores.ranking()[0]]
        if not self._polish or not strategy.redispatch.continuous:
            return self._finalist(leader)
        # The genes' coarse steps cost one plan more than another, so with continuous controls another may lead.
        looked_at = {leader.tobytes()}
        while (ranked := self._ranked(strategy.redispatch.continuous))[0].tobytes() not in looked_at:
            looked_at.add(ranked[0].tobytes())
            strategy.refined(ranked[0], strategy.neighbours(ranked[0]))
        resized = strategy.redispatch.continuous.resized(ranked, finely=True)
        distinct = {genes.tobytes(): genes for genes in (*ranked, leader, *resized)}
        return min(map(self._finalist, distinct.values()), key=Finalist.merit)

    def with_alternatives(self, best: Finalist, count: int) -> list[Finalist]:
        """The best plan and up to `count` feasible others, cheapest first.

        Plans that do without one of the best plan's sites go first, since they answer what to do if it proves unusable.
        """
        if not count or best.violation:
            return [best]
        ports = self._ports(best.genes[None])[0]
        ports = ports[ports != _FREE]
        self._seek_substitutes(best.genes, ports[:_AVOIDED])
        genomes, scores = self._strategy.archive.contents()
        feasible = scores.violation == 0
        genomes = np.vstack([best.genes, genomes[feasible][scores.cost[feasible].argsort(kind="stable")]])
        _, firsts = np.unique(self._purchases(genomes), axis=0, return_index=True)
        others = genomes[np.sort(firsts)[1:]]
        used = self._ports(others)
        cheapest_without = [row for port in ports for row in np.flatnonzero((used != port).all(axis=1))[:1].tolist()]
        rows = list(dict.fromkeys([*sorted(cheapest_without), *range(len(others))]))
        return sorted([best, *(self._finalist(others[row]) for row in rows[:count])], key=Finalist.merit)

    def _ranked(self, continuous: ContinuousControls) -> Genes:
        """The best of the archive with continuous controls, and those too close to it to call."""
        problem, (genomes, scores) = self._problem, self._strategy.archive.contents()
        genomes = genomes[np.union1d(shortlist(scores, _CONTENDERS), scores.ranking()[:_CONTENDERS])]
        found = continuous.optimise(self._encoding.at_every_level(genomes), settled=_SETTLED).nearly_kept()
        bought, shape = problem.bought(genomes), (len(genomes), problem.levels.count)
        cost = problem.objective.present_cost(bought.investment, found.cost.reshape(shape), paid_kw=None)
        order = Scores(bought.violation + found.violation.reshape(shape).sum(axis=1), cost).ranking()[:_POLISHED]
        # This cost puts a demand charge on the heaviest level, where the polish finds the true one.
        close = (cost[order] <= cost[order[0]] + problem.levels.negligible / 4) | problem.levels.charge_per_kw.any()
        return genomes[order[close]]

    def _seek_substitutes(self, genes: Genes, ports: Ints) -> None:
        if not len(batch := self._strategy.neighbours(genes)):
            return
        scores, used = self._problem.score(batch), self._ports(batch)
        for port in ports:
            rows = np.flatnonzero((used != port).all(axis=1))
            self._strategy.refined(genes, batch[rows[shortlist(scores.take(rows), _SUBSTITUTES)]])

    def _purchases(self, batch: Genes) -> Floats:
        """Rows that are alike where two plans differ only in how they switch their equipment."""
        choices = self._encoding.split(batch)
        keys = [block.purchase_key(choices.slots(block)) for block in self._encoding.equipped]
        return np.column_stack([self._ports(batch), self._problem.bought(batch).investment, *keys])

    def _ports(self, batch: Genes) -> Ints:
        """`[plan, slot]`: where new equipment of any kind stands."""
        choices, ports = self._encoding.split(batch), [np.empty((len(batch), 0), np.int64)]
        for block in self._encoding.equipped:
            slots = choices.slots(block)
            ports.append(np.where(slots.used, block.ports[slots.site], _FREE))
        return np.hstack(ports)

    def _finalist(self, genes: Genes) -> Finalist:
        objective, settings = self._problem.objective, self._encoding.at_every_level(genes)
        if self._polish:
            settings = self._polish(settings)
        outcome, bought = objective.solve(settings, tolerance=_FLOW_TOLERANCE), self._problem.bought(genes[None])
        (cost,) = objective.present_cost(bought.investment, outcome.cost[None], outcome.paid_kw[None])
        return Finalist(float(bought.violation[0] + outcome.violation.sum()), float(cost), genes, settings)

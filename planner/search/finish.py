"""After the search: polish the leading plans, and choose the best one and its alternatives."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.search.archive import shortlist
from planner.search.controls.continuous import NEARLY_KEPT, Continuous
from planner.search.polish import Polisher
from planner.search.problem import Operation
from planner.search.strategy import Strategy

_RIVALS, _POLISHED = 16, 3  # sets of equipment that compete for first place, and that get the last polish
_AVOIDED = 12  # sites of the best plan for which a substitute is sought


class Finalist(NamedTuple):
    violation: float
    cost: float
    genes: Genes
    operation: Operation


class Finish:
    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._encoding = strategy, strategy.encoding
        problem = self._encoding.problem
        self._polish = Polisher(problem) if problem.study.spec.search.uses("polish") else None

    def best(self) -> Finalist:
        strategy = self._strategy
        genomes, scores = strategy.archive.contents()
        leader = genomes[np.lexsort(scores[::-1])[0]]
        if not self._polish or not strategy.redispatch.continuous:
            return self._finalist(leader)
        # The genes' coarse steps cost one plan more than another, so with a free dispatch another may lead.
        looked_at = {leader.tobytes()}
        while (ranked := self._ranked(strategy.redispatch.continuous))[0].tobytes() not in looked_at:
            looked_at.add(ranked[0].tobytes())
            strategy.refined(ranked[0], strategy.neighbours(ranked[0]))
        finalists = [
            self._finalist(genes) for genes in {genes.tobytes(): genes for genes in (*ranked, leader)}.values()
        ]
        return min(finalists, key=_score)

    def _ranked(self, continuous: Continuous) -> Genes:
        """The best of the archive with a continuous dispatch, and those too close to it to call."""
        encoding, problem = self._encoding, self._encoding.problem
        genomes, scores = self._strategy.archive.contents()
        genomes = genomes[np.union1d(shortlist(scores, _RIVALS), np.lexsort(scores[::-1])[:_RIVALS])]
        choices, shape = encoding.split(genomes), (len(genomes), problem.level_count)
        found = continuous(encoding.operation(choices, *np.indices(shape).reshape(2, -1)), settled=0.003)
        violation, bought = problem.investment(choices.bank_site, choices.bank_size, choices.unit_type)
        violation += np.where(found.violation < NEARLY_KEPT, 0, found.violation).reshape(shape).sum(axis=1)
        cost = bought * problem.cost_of_investing + found.cost.reshape(shape).sum(axis=1)
        order = np.lexsort((cost, violation))[:_POLISHED]
        # This cost puts a demand charge on the heaviest level, where the polish finds the true one.
        close = (cost[order] <= cost[order[0]] + problem.negligible / 4) | problem.charge_per_kw.any()
        return genomes[order[close]]

    def with_alternatives(self, best: Finalist, count: int) -> list[Finalist]:
        """The best plan and up to `count` feasible others, cheapest first.

        Plans that do without one of the best plan's sites go first, since they answer what to do if it proves unusable.
        """
        if not count or best.violation:
            return [best]
        sites = self._sites(best.genes[None])[0]
        sites = sites[sites >= 0]
        self._seek_substitutes(best.genes, sites[:_AVOIDED])
        genomes, (violation, cost) = self._strategy.archive.contents()
        genomes = np.vstack([best.genes, genomes[violation == 0][cost[violation == 0].argsort(kind="stable")]])
        genomes = genomes[np.sort(np.unique(self._purchases(genomes), axis=0, return_index=True)[1])[1:]]
        used = self._sites(genomes)
        lacking = (np.flatnonzero((used != site).all(axis=1))[:1].tolist() for site in sites)
        rows = dict.fromkeys([*sorted(row for first in lacking for row in first), *range(len(genomes))])
        return sorted([best, *(self._finalist(genomes[row]) for row in list(rows)[:count])], key=_score)

    def _seek_substitutes(self, genes: Genes, sites: Ints) -> None:
        strategy = self._strategy
        if not len(batch := strategy.neighbours(genes)):
            return
        (violation, cost), used = strategy.evaluate(batch), self._sites(batch)
        for site in sites:
            rows = np.flatnonzero((used != site).all(axis=1))
            strategy.refined(genes, batch[rows[shortlist((violation[rows], cost[rows]), 4)]])

    def _purchases(self, batch: Genes) -> Floats:
        """Rows that are alike where two plans differ only in how they switch their banks."""
        problem, choices = self._encoding.problem, self._encoding.split(batch)
        bought = problem.investment(choices.bank_site, choices.bank_size, choices.unit_type)[1]
        sizes = choices.bank_size.min(axis=2), choices.bank_size.max(axis=2)
        named = len(problem.prices.package_cost) > 0  # A named bank is bought whole, however little of it is used.
        return np.column_stack([self._sites(batch), choices.unit_type, bought, *(() if named else sizes)])

    def _sites(self, batch: Genes) -> Ints:
        """`[plan, slot]` nodes with new equipment; -1 for a free slot."""
        problem, choices = self._encoding.problem, self._encoding.split(batch)
        banks = np.where(choices.bank_size.any(axis=2), problem.bank_nodes[choices.bank_site], -1)
        return np.concatenate([banks, np.where(choices.unit_type > 0, problem.unit_nodes[choices.unit_site], -1)], 1)

    def _finalist(self, genes: Genes) -> Finalist:
        problem, choices, operation = (
            self._encoding.problem,
            self._encoding.split(genes[None]),
            self._encoding.whole(genes),
        )
        if self._polish:
            operation = self._polish(operation)
        outcome = problem.solve(operation, tolerance=1e-11)
        violation, bought = problem.investment(choices.bank_site, choices.bank_size, choices.unit_type)
        cost = bought * problem.cost_of_investing + outcome.cost.sum() + problem.demand_charge(outcome.paid_kw[None])
        return Finalist(float(violation[0] + outcome.violation.sum()), float(cost[0]), genes, operation)


def _score(finalist: Finalist) -> tuple[float, float]:
    return finalist.violation, finalist.cost

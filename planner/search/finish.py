"""After the search: polish the leading plans, and choose the best one and its alternatives."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.table import Ints
from planner.search.archive import shortlist
from planner.search.polish import Polisher
from planner.search.problem import Operation
from planner.search.strategy import Strategy

_POLISHED = 12  # the most sets of equipment that compete for first place
_CLOSE = 20  # negligible gains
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
        genomes, scores = self._strategy.archive.contents()
        order, (violation, cost) = np.lexsort(scores[::-1]), scores
        best = self._finalist(genomes[order[0]])
        if not self._polish or not best.operation.p_kw.size:
            return best
        # The genes' coarse steps cost one plan more than another, so close rivals are polished too; and so are the
        # cheap plans that break a limit by the least.
        gain = max(cost[order[0]] - best.cost, 0) if np.isfinite(best.cost) else 0
        rivals = order[1 : 1 + (_POLISHED if not best.violation else 2)].tolist()
        for row in dict.fromkeys([*rivals, *order[(violation[order] > 0) & (cost[order] < best.cost)][:1].tolist()]):
            if best.violation or cost[row] - 2 * gain - _CLOSE * self._encoding.problem.negligible < best.cost:
                rival = self._finalist(genomes[row])
                gain = max(gain, cost[row] - rival.cost) if np.isfinite(rival.cost) else gain
                best = min(best, rival, key=_score)
        return best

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
        own = self._strategy.archive.equipment
        others = (violation == 0) & (genomes[:, :own] != best.genes[:own]).any(axis=1)
        genomes = genomes[others][cost[others].argsort(kind="stable")]
        used = self._sites(genomes)
        lacking = (np.flatnonzero((used != site).all(axis=1))[:1].tolist() for site in sites)
        rows = dict.fromkeys([*sorted(row for first in lacking for row in first), *range(len(genomes))])
        return sorted([best, *(self._finalist(genomes[row]) for row in list(rows)[:count])], key=_score)

    def _seek_substitutes(self, genes: Genes, sites: Ints) -> None:
        strategy, moves = self._strategy, self._strategy.moves
        batches = [moves.rearrangements(genes)] if self._encoding.slots else []
        batches += [moves.units(genes)] if self._encoding.unit_slots else []
        if not batches or not self._encoding.problem.study.spec.search.uses("extra_moves"):
            return
        batch = np.concatenate(batches)
        (violation, cost), used = strategy.evaluate(batch), self._sites(batch)
        for site in sites:
            rows = np.flatnonzero((used != site).all(axis=1))
            strategy.refined(genes, batch[rows[shortlist((violation[rows], cost[rows]), 4)]])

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

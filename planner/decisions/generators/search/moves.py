"""Changing a plan's new generators, in the search and in greedy placement."""

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.search.candidates import Candidate, Candidates, Placement
from planner.search.genome import Encoding
from planner.search.operators.context import OperatorContext

_REDISPATCHED = 8  # of the best changes, and as many of the cheapest


def owned(encoding: Encoding, genes: Genes) -> int:
    """How many new units a plan has. They fill its first slots."""
    return int(encoding.split(genes[None]).slots(encoding.block(GeneratorGenes)).used.sum())


def refilled(encoding: Encoding, genes: Genes, slot: Ints, site: Ints, option: Ints) -> Genes:
    """For each entry, the plan with this site and option in this slot."""
    plans, rows = encoding.split(genes[None]).copies(len(slot)), np.arange(len(slot))
    slots = plans.slots(encoding.block(GeneratorGenes))
    slots.site[rows, slot], slots.option[rows, slot, 0] = site, option
    return encoding.join(plans)


def traded(encoding: Encoding, genes: Genes) -> Genes:
    """For each pair of units, the plan with each at the other's site."""
    first, second = np.triu_indices(owned(encoding, genes), 1)
    plans, rows = encoding.split(genes[None]).copies(len(first)), np.arange(len(first))
    site = plans.slots(encoding.block(GeneratorGenes)).site
    site[rows, first], site[rows, second] = site[rows, second], site[rows, first]
    return encoding.join(plans)


class UnitChanges:
    """Buy, move, exchange or drop one new generator, or let two trade places."""

    name = "generator changes"

    def __init__(self, context: OperatorContext) -> None:
        self._context, self._encoding = context, context.problem.encoding

    def propose(self, genes: Genes) -> Genes:
        encoding, block = self._encoding, self._encoding.block(GeneratorGenes)
        count = owned(encoding, genes)
        shape = (min(count + 1, block.slots), block.sites, block.top_option)
        slot, site, unit = np.unravel_index(self._context.some(int(np.prod(shape))), shape)
        nothing = np.zeros(count, np.int64)
        dropped = refilled(encoding, genes, np.arange(count), nothing, nothing)
        return np.concatenate([refilled(encoding, genes, slot, site, unit + 1), dropped, traded(encoding, genes)])


class UnitPlacement(Placement):
    def __init__(self, candidates: Candidates, surcharge: float) -> None:
        self._candidates, self._surcharge = candidates, surcharge

    def change(self, candidate: Candidate) -> Candidate:
        """Buy, move, exchange or drop one."""
        encoding, genes = self._candidates.encoding, candidate.genes
        self._candidates.check_time()
        block = encoding.block(GeneratorGenes)
        shape = (min(owned(encoding, genes) + 1, block.slots), block.sites, block.top_option + 1)
        slot, site, option = np.indices(shape).reshape(3, -1)
        batch = np.unique(refilled(encoding, genes, slot, site, option), axis=0)
        scores = self._candidates.problem.score(batch)
        leaders = np.union1d(scores.ranking()[:_REDISPATCHED], scores.cost.argsort()[:_REDISPATCHED])
        return self._candidates.best(batch[leaders], self._surcharge)

"""Changing a plan's new generators one at a time."""

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.search.genome import Encoding
from planner.search.operators.context import OperatorContext

_RESIZINGS = np.array([0.5, 0.8, 0.95, 0.99, 1.01, 1.05, 1.25, 2])


def owned(encoding: Encoding, genes: Genes) -> int:
    """How many new units a plan has. They fill its first slots."""
    return int(encoding.split(genes[None]).slots(encoding.block(GeneratorGenes)).used.sum())


def refilled(encoding: Encoding, genes: Genes, slot: Ints, site: Ints, option: Ints) -> Genes:
    """For each entry, the plan with this site and option in this slot."""
    plans, rows = encoding.split(genes[None]).copies(len(slot)), np.arange(len(slot))
    slots = plans.slots(encoding.block(GeneratorGenes))
    slots.site[rows, slot], slots.option[rows, slot, 0] = site, option
    return encoding.join(plans)


def exchanged(encoding: Encoding, genes: Genes, slot: Ints, site: Ints, unit: Ints) -> Genes:
    """The same for units of the offer. One of free size takes the kW of the unit that it replaces.

    In an empty slot it gets an equal part of the load.
    """
    block = encoding.block(GeneratorGenes)
    offer, option = block.offer, encoding.split(genes[None]).slots(block).option[0, slot, 0]
    kept = offer.size(option) * offer.largest_kw[offer.unit(option)] / offer.largest_kw[unit]
    size = np.where(option > 0, kept, block.usual_size(unit) / (1 + block.slots))
    return refilled(encoding, genes, slot, site, offer.option(unit, size))


def scaled(encoding: Encoding, genes: Genes, factors: Floats) -> Genes:
    """For each row of `[plan, slot]` factors, the plan with its free sizes so many times as large."""
    block, plans = encoding.block(GeneratorGenes), encoding.split(genes[None]).copies(len(factors))
    option = plans.slots(block).option[..., 0]
    option[:] = block.offer.option(block.offer.unit(option), block.offer.size(option) * factors)
    return encoding.join(plans)


def traded(encoding: Encoding, genes: Genes) -> Genes:
    """For each pair of units, the plan with each at the other's site."""
    first, second = np.triu_indices(owned(encoding, genes), 1)
    plans, rows = encoding.split(genes[None]).copies(len(first)), np.arange(len(first))
    site = plans.slots(encoding.block(GeneratorGenes)).site
    site[rows, first], site[rows, second] = site[rows, second], site[rows, first]
    return encoding.join(plans)


class UnitChanges:
    """Buy, move, exchange, resize or drop one new generator, or let two trade places."""

    name = "generator changes"

    def __init__(self, context: OperatorContext) -> None:
        self._context, self._encoding = context, context.problem.encoding

    def propose(self, genes: Genes) -> Genes:
        encoding, block = self._encoding, self._encoding.block(GeneratorGenes)
        count = owned(encoding, genes)
        shape = (min(count + 1, block.slots), block.sites, block.offer.count)
        slot, site, unit = np.unravel_index(self._context.some(int(np.prod(shape))), shape)
        nothing = np.zeros(count, np.int64)
        dropped = refilled(encoding, genes, np.arange(count), nothing, nothing)
        is_free = block.offer.is_free[block.purchase_key(encoding.split(genes[None]).slots(block))[0]]
        factors = np.where(np.eye(block.slots, dtype=bool)[is_free, None], _RESIZINGS[:, None], 1)
        resized = scaled(encoding, genes, factors.reshape(-1, block.slots))
        changed = exchanged(encoding, genes, slot, site, unit + 1)
        return np.concatenate([changed, dropped, traded(encoding, genes), resized])

"""The operators that change a plan's banks by small edits."""

from functools import lru_cache

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.decisions.banks.search import edits
from planner.decisions.banks.search.edits import Edit
from planner.decisions.banks.search.genes import BankGenes
from planner.search.block import Slots
from planner.search.operators.context import OperatorContext
from planner.search.operators.site_sensitivity import SiteSensitivity

_FEW_SITES = 24  # Up to here every site is a target of every edit.
_NEAR = 6  # sites, and as many banks, that a bank may move to
_PROMISING = 8  # sites that it may move to from afar
_RANKED, _STRIDE = 64, 4  # Neighbours rank alike, so of the most promising sites only every fourth is opened.

_KEPT_ORDERS = 256
_RANDOM_EDITS = 24  # in one batch
_OPENING, _RELOCATIONS = 0.15, 5  # The share of them that add a bank; and how often the others move one, of nine.

Banks = dict[int, Ints]  # the `[level]` sizes at each site in use


class _BankMove:
    def __init__(self, context: OperatorContext, sites: SiteSensitivity) -> None:
        self._context, self._sites, self._encoding = context, sites, context.problem.encoding
        self._block = self._encoding.block(BankGenes)

    def edited(self, genes: Genes, changes: list[Edit]) -> Genes:
        """The distinct genomes that these edits give, or a random part of them if they are too many."""
        if not (changes := [changes[chosen] for chosen in self._context.some(len(changes))]):
            return genes[None][:0]
        plans = self._encoding.split(genes[None]).copies(len(changes))
        own = plans.slots(self._block)
        used = self._block.slots_in_use(own)
        site, size = own.site[:, :used], own.option[:, :used]
        sites = np.array([(edit.site, edit.other) for edit in changes])
        added = np.array([(edit.added, edit.added_to_other) for edit in changes])
        # What is added at a site in use goes to its slot, so that it can be negative; the rest goes to spare slots.
        same = (sites[:, :, None] == site[:, None]).astype(np.int64)
        changed = Slots(site, size + same.swapaxes(1, 2) @ added)
        spare = Slots(sites, added * (1 - same.sum(axis=2))[..., None])
        batch = self._encoding.join(plans.with_slots(self._block, changed.beside(spare)))
        return np.array(list({row.tobytes(): row for row in batch}.values()))

    def _banks(self, genes: Genes) -> Banks:
        slots = self._encoding.split(genes[None]).slots(self._block)
        return {int(site): size for site, size in zip(slots.site[0], slots.option[0], strict=True) if size.any()}

    def _openings(self, genes: Genes, banks: Banks) -> list[int]:
        """Where kvar may be added: on a large network, the sites in use and those that loss sensitivity ranks first."""
        if len(banks) == self._block.slots:
            return list(banks)
        if self._block.sites <= _FEW_SITES:
            return list(range(self._block.sites))
        ranked = (-self._sites.promise(genes)).argsort(kind="stable")[:_RANKED:_STRIDE]
        return list(dict.fromkeys([*ranked.tolist(), *banks]))


class ModuleSteps(_BankMove):
    """The intensification of Pereira Junior, Mantovani and Costa: one module more or less at one bus."""

    name = "module steps"

    def propose(self, genes: Genes) -> Genes:
        openings, levels = self._openings(genes, self._banks(genes)), self._block.option_levels
        return self.edited(genes, [edit for site in openings for edit in edits.step(site, levels)])


class Rearrangements(_BankMove):
    """Every edit of every bank. They are one batch, so that only the most promising of them all are re-dispatched."""

    name = "bank rearrangements"

    def propose(self, genes: Genes) -> Genes:
        banks, levels, amounts = self._banks(genes), self._block.option_levels, edits.amounts(self._block.top_option)
        openings, has_room = self._openings(genes, banks), len(banks) < self._block.slots
        changes = [edit for site in openings for edit in edits.add(site, levels, amounts)]
        for site, size in banks.items():
            changes += edits.step(site, levels)
            changes += edits.shrink(site, size, amounts)
            changes += edits.fix(site, size)
            changes += edits.reshape(site, size)
            for other in self._targets(site, banks, openings):
                changes += edits.relocate(site, size, other)
                if other in banks:
                    changes += edits.swap(site, size, other, banks[other])
                if other in banks or has_room:
                    changes += edits.split(site, size, other)
        if len(banks) <= _FEW_SITES:
            changes += [edit for site in openings[:_FEW_SITES] for edit in edits.step(site, levels)]
        return self.edited(genes, changes)

    def _targets(self, site: int, banks: Banks, openings: list[int]) -> list[int]:
        if self._block.sites <= _FEW_SITES:
            return [other for other in range(self._block.sites) if other != site]
        around = self._sites.nearest(site, self._block.sites).tolist()
        partners = [other for other in around if other in banks][:_NEAR]
        return [other for other in dict.fromkeys(around[:_NEAR] + partners + openings[:_PROMISING]) if other != site]


class RandomEdits(_BankMove):
    """A few edits, at every distance alike, for where the feeder's own controls decide what each is worth.

    A tap that steps down can undo a bank's whole gain, so only power flows can tell good edits from bad.
    """

    name = "random bank edits"

    def __init__(self, context: OperatorContext, sites: SiteSensitivity) -> None:
        super().__init__(context, sites)
        self._around = lru_cache(_KEPT_ORDERS)(sites.around)

    def propose(self, genes: Genes) -> Genes:
        banks = self._banks(genes)
        return self.edited(genes, [self._edit(banks) for _ in range(_RANDOM_EDITS)])

    def _edit(self, banks: Banks) -> Edit:
        rng, block = self._context.rng, self._block
        one = np.ones(block.option_levels, np.int64)
        if not banks or (len(banks) < block.slots and rng.random() < _OPENING):
            return Edit.at(int(rng.integers(block.sites)), one * rng.integers(1, 3))
        site, partner = rng.choice(list(banks), 2).tolist()
        size, around = banks[site], self._around(site)
        other = int(around[min(int(len(around) ** rng.random()), len(around) - 1)])
        if other == site:
            return Edit.at(site, -size)
        moved, *resized = edits.relocate(site, size, other)
        kinds = [
            *[[moved]] * _RELOCATIONS,
            resized,
            list(edits.step(site, block.option_levels)),
            list(edits.split(site, size, other)),
            list(edits.split(site, size, partner)) if partner != site else [moved],
        ]
        kind = kinds[rng.integers(len(kinds))]
        return kind[rng.integers(len(kind))]

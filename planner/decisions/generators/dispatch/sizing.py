"""The best sizes for units of free size. A size ties a plan's levels together, so they are solved as one."""

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.generators.dispatch.scaling import room_for_generators
from planner.decisions.generators.dispatch.successive import Aim, SuccessiveDispatch
from planner.decisions.generators.search.genes import GeneratorSettings
from planner.search.problem import Problem
from scenarios.equipment.generators import SIZE_STEP_KW

# Shares of the largest rating:
_ROUGHLY, _FINELY = 2e-3, 1e-6  # a move that ends the rounds
_ROOM_FOR_CODES = 2e-4  # how far within the limits to aim, since the outputs will be rounded
_MOST_REMEMBERED = 20_000  # plans
_MOST_CELLS = 200_000  # cases times generators squared, in one batch


class SizedDispatch(SuccessiveDispatch):
    """A `surcharge` makes investing seem dearer by that share."""

    def __init__(self, problem: Problem, surcharge: float = 0) -> None:
        super().__init__(problem)
        self._cost_of_investing = problem.levels.cost_of_investing + surcharge
        self._known: dict[bytes, Genes] = {}
        problem.memory.declare(self, "_known")

    def resized(self, batch: Genes, *, finely: bool = False) -> Genes:
        """Plans that differ only in their sizes and outputs get one answer, which is found once."""
        encoding, block = self._problem.encoding, self._block
        choices = encoding.split(batch.copy())
        option = choices.slots(block).option
        option[:] = block.offer.unit(option)
        free = np.flatnonzero(block.offer.is_free[option].any(axis=(1, 2)))
        choices.controls[..., encoding.columns[block.key]] = 0
        keys = [genes.tobytes() for genes in encoding.join(choices)[free]]
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        known = {} if finely else self._known
        new = {key: row for key, row in zip(keys, free, strict=True) if key not in known}
        rows, chunk = list(new.values()), max(1, _MOST_CELLS // (encoding.level_count * block.count**2))
        found = (self._sized(batch[rows[first : first + chunk]], finely) for first in range(0, len(rows), chunk))
        known.update(zip(new, (genes for some in found for genes in some), strict=True))
        batch = batch.copy()
        for key, row in zip(keys, free, strict=True):
            batch[row] = known[key]
        return batch

    def _sized(self, batch: Genes, finely: bool) -> Genes:
        problem, block, encoding = self._problem, self._block, self._problem.encoding
        choices = encoding.split(batch)
        option = choices.slots(block).option[..., 0]
        room = room_for_generators(block, problem.levels, problem.bought(batch).investment, option)
        rounding = block.slots * SIZE_STEP_KW / 2 / block.largest_kva
        aim = Aim(
            settled=_FINELY if finely else _ROUGHLY,
            inside=rounding if finely else rounding + _ROOM_FOR_CODES,
            room=room,
            cost_of_investing=self._cost_of_investing,
        )
        settings = self.optimised(encoding.at_every_level(batch), aim)[0].settings
        part: GeneratorSettings = settings.of(block)
        option[:] = self._affordable(block.offer.unit(option), part.size[:: encoding.level_count, -block.slots :], room)
        codes = block.nearest_codes(settings.level, part)
        choices.controls[..., encoding.columns[block.key]] = codes.reshape(len(batch), encoding.level_count, -1)
        return encoding.join(choices)

    def _affordable(self, unit: Ints, size: Floats, room: Floats) -> Ints:
        """The nearest options; but where those pass the budget, smaller ones in proportion."""
        offer = self._block.offer
        nearest, spent = offer.option(unit, size), (offer.size_cost[unit] * size).sum(axis=1)
        left = room - (offer.fixed_cost[unit] * (nearest > 0)).sum(axis=1)
        share = np.clip(np.divide(left, spent, out=np.ones(len(unit)), where=spent > 0), 0, 1)
        smaller = offer.option(unit, np.where(offer.size_cost[unit] > 0, size * share[:, None], size), down=True)
        return np.where(offer.price(nearest).sum(axis=1, keepdims=True) > room[:, None], smaller, nearest)

"""Plans as integer vectors.

A genome holds each kind's slots, and then each level's controls:

    [site, option at each level] * slots, kind after kind | [whole-number controls, digits of the codes] * levels

A code stands for a real number, such as a power. It takes three genes, one for each decimal digit, so that a change of
±1 in one gene makes a coarse, a middling or a fine step. With few candidate sites each has its own slot, which is the
encoding of Pereira Junior, Mantovani and Costa. With many, the site is a gene too, so that a genome grows with the
equipment and not with the network.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.block import GeneBlock, Slots
from planner.search.settings import Choices, Settings
from results.records.plan import Plan

Block = TypeVar("Block", bound=GeneBlock)
_PLACES = np.array([100, 10, 1])
_DIGITS = np.arange(1000)[:, None] // _PLACES % 10  # [code, place]


class Encoding:
    """`lower` and `upper` bound each gene. `control_low`, `control_high` and `control_rest` are `[level, control]`."""

    def __init__(self, blocks: Sequence[GeneBlock], level_count: int) -> None:
        self.blocks, self.level_count = blocks, level_count
        self.equipped = [block for block in blocks if block.slots]
        self.active = [block for block in blocks if block.slots or block.control_count]
        widths = [block.slots * (1 + block.option_levels) for block in self.equipped]
        self._genes = _spans([block.key for block in self.equipped], widths)
        self.equipment_genes = sum(widths)

        in_order = sorted(blocks, key=lambda block: block.top_codes is not None)
        self.columns = _spans([block.key for block in in_order], [block.control_count for block in in_order])
        self.control_low = np.hstack([block.controls.lowest for block in in_order])
        self.control_high = np.hstack([block.controls.highest for block in in_order])
        self.control_rest = np.hstack([block.controls.resting for block in in_order])
        self.control_ports = np.concatenate([block.control_ports for block in in_order])
        self.control_span = (self.control_high - self.control_low).max(axis=0)  # [control]
        self.whole_controls = sum(block.control_count for block in blocks if block.top_codes is None)
        self._codes = self.control_low.shape[1] - self.whole_controls
        self.lower, self.upper = self._bounds()

    def block(self, kind: type[Block]) -> Block:
        return next(block for block in self.blocks if isinstance(block, kind))

    @property
    def tap_columns(self) -> Ints:
        """The controls that set a ratio, and can move."""
        is_tap = np.zeros(len(self.control_span), bool)
        for block in self.blocks:
            is_tap[self.columns[block.key]] = block.sets_ratios
        return np.flatnonzero(is_tap & (self.control_span > 0))

    def family(self, genes: Genes) -> bytes:
        """Equal for plans that buy the same. The population holds only the best of them."""
        return b"".join(block.family(self._slots(block, genes[None])).tobytes() for block in self.equipped)

    def empty(self) -> Choices:
        """One plan that buys nothing, with every control at rest."""
        return Choices({block.key: block.empty() for block in self.equipped}, self.control_rest[None].copy())

    def split(self, batch: Genes) -> Choices:
        """The equipment is a view of the batch; the controls are not."""
        count, whole = len(batch), self.whole_controls
        equipment = {block.key: self._slots(block, batch) for block in self.equipped}
        genes = batch[:, self.equipment_genes :].reshape(count, self.level_count, whole + len(_PLACES) * self._codes)
        codes = genes[..., whole:].reshape(count, self.level_count, self._codes, len(_PLACES)) @ _PLACES
        return Choices(equipment, np.concatenate([genes[..., :whole], codes], axis=2))

    def join(self, choices: Choices) -> Genes:
        """The one genome of each plan. Choices may be out of range, and have spare slots or a site twice."""
        controls = np.minimum(np.maximum(choices.controls, self.control_low), self.control_high)
        equipment, opened = {}, None
        for block in self.equipped:
            slots = choices.equipment[block.key]
            slots = slots if opened is None else block.clear_of(slots, opened)
            equipment[block.key] = slots = block.repair(slots, controls[..., self.columns[block.key]])
            opened = block.opened(slots) if opened is None else opened
        return self._flat(Choices(equipment, controls))

    def repair(self, batch: Genes) -> Genes:
        return self.join(self.split(batch))

    def settings(self, choices: Choices, plan: Ints, level: Ints, controls: Ints | None = None) -> Settings:
        """The case of each `plan` at each `level`, with its own controls unless `[case, control]` others are given."""
        controls = choices.controls[plan, level] if controls is None else controls
        parts = {
            block.key: block.decode(choices.slots(block), controls[:, self.columns[block.key]], plan, level)
            for block in self.active
        }
        return Settings(level, parts)

    def at_every_level(self, batch: Genes) -> Settings:
        """One genome or a batch: all levels of the first plan, then all of the second, and so on."""
        batch = np.atleast_2d(batch)
        return self.settings(self.split(batch), *np.divmod(np.arange(len(batch) * self.level_count), self.level_count))

    def plan(self, settings: Settings) -> Plan:
        """From one case for each level."""
        return Plan.model_validate({block.key: block.entries(settings.of(block)) for block in self.active})

    def genes_of(self, plan: Plan) -> Genes:
        """What the plan buys, with every control at rest."""
        equipment = {block.key: block.slots_of(plan) for block in self.equipped}
        return self.join(Choices(equipment, self.control_rest[None]))[0]

    def _slots(self, block: GeneBlock, batch: Genes) -> Slots:
        genes = batch[:, self._genes[block.key]].reshape(len(batch), block.slots, 1 + block.option_levels)
        return Slots(site=genes[..., 0], option=genes[..., 1:])

    def _bounds(self) -> tuple[Genes, Genes]:
        low, high, fullest = self.control_low.copy(), self.control_high.copy(), {}
        for block in self.blocks:
            if block.top_codes is not None:  # Each digit is bounded alone, so codes up to 200 need the digits of 299.
                columns, free = self.columns[block.key], block.controls.lowest < block.controls.highest
                low[:, columns] = np.where(free, 0, low[:, columns])
                high[:, columns] = np.where(free, block.top_codes // 100 * 100 + 99, high[:, columns])
        for block in self.equipped:
            site, option = block.empty()
            fullest[block.key] = Slots(site if block.pinned else site + block.sites - 1, option + block.top_option)
        return self._flat(self.empty().with_controls(low[None]))[0], self._flat(Choices(fullest, high[None]))[0]

    def _flat(self, choices: Choices) -> Genes:
        count, whole = len(choices.controls), self.whole_controls
        parts = [np.concatenate([site[..., None], option], axis=2) for site, option in choices.equipment.values()]
        digits = _DIGITS[choices.controls[..., whole:]].reshape(count, self.level_count, len(_PLACES) * self._codes)
        parts.append(np.concatenate([choices.controls[..., :whole], digits], axis=2))
        return np.concatenate([part.reshape(count, part.shape[1] * part.shape[2]) for part in parts], axis=1)


def _spans(keys: Sequence[str], widths: Sequence[int]) -> dict[str, slice]:
    return {key: slice(*span) for key, span in zip(keys, pairwise(accumulate(widths, initial=0)), strict=True)}

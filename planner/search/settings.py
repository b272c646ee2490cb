"""Batches of plans and of cases, as the search holds them between a genome and a power flow."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from network.arrays import Ints
from planner.search.block import GeneBlock, Part, Slots


class Choices(NamedTuple):
    """A batch of genomes, decoded to whole numbers."""

    equipment: Mapping[str, Slots]  # by the key of each block that has slots
    controls: Ints  # [plan, level, control]

    def slots(self, block: GeneBlock[Part]) -> Slots:
        return self.equipment[block.key] if block.slots else block.empty(len(self.controls))

    def with_slots(self, block: GeneBlock[Part], slots: Slots) -> "Choices":
        return Choices({**self.equipment, block.key: slots}, self.controls)

    def with_controls(self, controls: Ints) -> "Choices":
        return Choices(self.equipment, controls)

    def copies(self, count: int) -> "Choices":
        """Of the first plan."""
        first = np.zeros(count, np.int64)
        return Choices({key: slots.take(first) for key, slots in self.equipment.items()}, self.controls[first])


class Settings(NamedTuple):
    """Cases to solve, each one level with everything set, in the units of the study."""

    level: Ints  # [case]
    parts: Mapping[str, NamedTuple]  # by the key of each block that has genes

    def of(self, block: GeneBlock[Part]) -> Part:
        return cast(Part, self.parts[block.key])

    def with_part(self, block: GeneBlock[Part], part: Part) -> "Settings":
        return Settings(self.level, {**self.parts, block.key: part})

    def take(self, cases: Ints) -> "Settings":
        parts = {key: part._make([array[cases] for array in part]) for key, part in self.parts.items()}
        return Settings(self.level[cases], parts)

    def put(self, cases: Ints, other: "Settings") -> None:
        """Overwrite these cases with the other's."""
        self.level[cases] = other.level
        for key, part in self.parts.items():
            for kept, new in zip(part, other.parts[key], strict=True):
                kept[cases] = new

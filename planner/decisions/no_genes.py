"""The gene block of a kind that the search leaves alone."""

from typing import NamedTuple

from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Slots
from planner.search.levels import LevelArrays
from scenarios.documents.document import Section


class Nothing(NamedTuple):
    pass


class NoGenes(GeneBlock[Nothing]):
    def __init__(self, key: str, levels: LevelArrays) -> None:
        super().__init__(ControlRange.of([], levels.count))
        self.key = key

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> Nothing:
        return Nothing()

    def connect(self, part: Nothing, cases: CaseBuilder) -> None:
        """It changes nothing."""

    def entries(self, part: Nothing) -> list[Section]:
        return []

"""Taps in the search: a gene for the position of each gang at each level."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Slots
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext
from results.records.plan import TapSchedule
from scenarios.equipment.voltage_control import VoltageControl

_AT_ONE_LEVEL = 0.6  # the chance that a kick moves a tap at a single level


class TapSettings(NamedTuple):
    position: Ints  # [case, gang]: its leader's


class TapGenes(GeneBlock[TapSettings]):
    key = "taps"

    def __init__(self, levels: LevelArrays) -> None:
        self._taps, self._gangs = levels.study.controls, levels.study.gangs
        resting = [int(gang.following(np.array(self._taps[gang.members[0]].resting))[0]) for gang in self._gangs]
        ranges = [(gang.lowest, gang.highest, rest) for gang, rest in zip(self._gangs, resting, strict=True)]
        super().__init__(ControlRange.of(ranges, levels.count))

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> TapSettings:
        return TapSettings(controls)

    def connect(self, part: TapSettings, cases: CaseBuilder) -> None:
        for tap, position in self._positions(part):
            cases.set_ratio(tap.ratio(position))

    def entries(self, part: TapSettings) -> list[TapSchedule]:
        return [TapSchedule(name=tap.name, position=tuple(own.tolist())) for tap, own in self._positions(part)]

    def _positions(self, part: TapSettings) -> list[tuple[VoltageControl, Ints]]:
        positions: dict[int, Ints] = {}
        for gang, leader in zip(self._gangs, part.position.T, strict=True):
            positions.update(zip(gang.members, gang.following(leader) if gang.members[1:] else [leader], strict=True))
        return [(tap, positions[place]) for place, tap in enumerate(self._taps)]


def kick(context: OperatorContext, genes: Genes) -> Genes:
    """The genome with one or two random taps moved by one position, at some of the levels."""
    encoding, rng = context.problem.encoding, context.rng
    choices, columns = encoding.split(genes[None]), encoding.columns[TapGenes.key]
    for tap in rng.permutation(np.arange(columns.start, columns.stop))[: rng.integers(1, 3)]:
        levels = rng.permutation(encoding.level_count)
        moved = levels[: 1 if rng.random() < _AT_ONE_LEVEL else rng.integers(len(levels)) + 1]
        choices.controls[0, moved, tap] += rng.choice([-1, 1])
    return encoding.join(choices)[0]

"""Taps in the search: a gene for the position of each gang at each level."""

from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Slots
from planner.search.levels import LevelArrays
from results.records.plan import TapSchedule
from scenarios.equipment.voltage_control import VoltageControl


class TapSettings(NamedTuple):
    position: Ints  # [case, gang]: its leader's


class TapGenes(GeneBlock[TapSettings]):
    key = "taps"
    sets_ratios = True

    def __init__(self, levels: LevelArrays) -> None:
        self._taps, self._gangs = levels.study.controls, levels.study.gangs
        resting = [int(gang.following(np.array(self._taps[gang.members[0]].resting))[0]) for gang in self._gangs]
        ranges = [(gang.lowest, gang.highest, rest) for gang, rest in zip(self._gangs, resting, strict=True)]
        super().__init__(ControlRange.of(ranges, levels.count))
        self.control_ports = levels.ports_of_branches([self._taps[gang.members[0]].branch for gang in self._gangs])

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

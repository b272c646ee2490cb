"""Taps in the exact method's program: a switch for each position of each gang at each level."""

import numpy as np

from planner.analysis.branch_flow.cones import Solution, Variable
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.part import ConePart
from results.records.plan import TapSchedule


class TapCones(ConePart):
    def state(self, *, coarse: bool) -> None:
        self._positions: list[list[Variable]] = [[] for _ in self.study.gangs]  # [gang][level]

    def set_controls(self, level: BranchFlow) -> None:
        for gang, positions in zip(self.study.gangs, self._positions, strict=True):
            position, switches = self.program.choice(range(gang.lowest, gang.highest + 1))
            for member, own in zip(gang.members, gang.following(np.array(list(switches))), strict=True):
                control = self.study.controls[member]
                ratios = control.ratio(own.astype(float)).tolist()
                level.set_ratio(control.at, list(zip(ratios, switches.values(), strict=True)))
            positions.append(position)

    def read(self, solution: Solution) -> list[TapSchedule]:
        found: dict[int, tuple[int, ...]] = {}
        for gang, positions in zip(self.study.gangs, self._positions, strict=True):
            leader = np.array([round(solution[position]) for position in positions])
            found.update(zip(gang.members, map(tuple, gang.following(leader).tolist()), strict=True))
        return [TapSchedule(name=one.name, position=found[place]) for place, one in enumerate(self.study.controls)]

"""Taps in the exact method's program: a switch for each position at each level."""

from planner.analysis.branch_flow.cones import Solution, Variable
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.part import ConePart
from results.records.plan import TapSchedule


class TapCones(ConePart):
    def state(self, *, coarse: bool) -> None:
        self._positions: list[list[Variable]] = [[] for _ in self.study.controls]  # [tap][level]

    def set_controls(self, level: BranchFlow) -> None:
        for control, positions in zip(self.study.controls, self._positions, strict=True):
            position, switches = self.program.choice(range(control.lowest, control.highest + 1))
            level.set_ratio(
                (control.branch, control.end), [(control.ratio(float(at)), on) for at, on in switches.items()]
            )
            positions.append(position)

    def read(self, solution: Solution) -> list[TapSchedule]:
        return [
            TapSchedule(name=control.name, position=tuple(round(solution[position]) for position in positions))
            for control, positions in zip(self.study.controls, self._positions, strict=True)
        ]

"""Taps as a kind of decision."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from network.model.devices import Controlled, Tap
from planner.decisions.kind import Assessment, Frozen, Kind, Moments, Operation, Reached
from planner.decisions.normalising import Normaliser, Positions
from planner.decisions.taps import advice
from planner.decisions.taps.display import TapDisplay
from planner.decisions.taps.search import TapGenes, kick
from planner.search.candidates import Candidates
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.evaluation import Evaluation, SetTap
from results.records.plan import Plan, TapSchedule

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


class TapPositions(Kind):
    key, noun, display = TapGenes.key, "tap changers and regulators", TapDisplay

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.controls)}

    def controlled(self) -> Controlled:
        return Controlled(branch_ends=[(control.branch, control.end) for control in self.study.controls])

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[TapSchedule]:
        known = {one.name: Positions(one.lowest, one.highest, one.resting) for one in self.study.controls}
        chosen = normaliser.schedules(self.key, "position", [(one.name, one.position) for one in plan.taps], known)
        return [TapSchedule(name=name, position=position) for name, position in chosen.items()]

    def assess(self, plan: Plan, origin: str) -> Assessment:
        pairs = zip(self.study.controls, plan.taps, strict=True)
        return Assessment(
            [SetTap(**dict(own), ratio=control.ratio(np.array(own.position)).tolist()) for control, own in pairs]
        )

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        taps = []
        for control, own in zip(self.study.controls, plan.taps, strict=True):
            position = np.array(own.position)[moments.level]
            taps.append(Tap(own.name, control.branch, control.end, position, control.ratio(position), control.tap_row))
        return Operation(taps)

    def genes(self, levels: LevelArrays, room_for: Plan) -> TapGenes:
        return TapGenes(levels)

    def operators(self, context: OperatorContext) -> Operators:
        return Operators(kick=partial(kick, context) if self.offered else None)

    def placement(self, candidates: Candidates, surcharge: float) -> None:
        return None

    def relax(self, level: "OpfLevel") -> None:
        for control in self.study.controls:
            name = level.grid.key(f"position of branch {control.branch}, end {control.end}")
            position = level.program.variable(name, lower=control.lowest, upper=control.highest, start=control.resting)
            level.set_ratio((control.branch, control.end), control.ratio(position))

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.taps.cone import TapCones

        return TapCones

    def frozen(self) -> list[Frozen]:
        return advice.frozen(self.study)

    def bounds_reached(self, evaluation: Evaluation) -> list[Reached]:
        return advice.bounds_reached(self.study, evaluation)

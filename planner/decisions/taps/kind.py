"""Taps as a kind of decision."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from network.model.devices import Device, Tap
from planner.decisions.kind import Assessment, Frozen, Reached
from planner.decisions.normalising import Normaliser, Positions
from planner.decisions.tapping.kind import TapKind
from planner.decisions.taps import advice
from planner.decisions.taps.display import TapDisplay
from planner.decisions.taps.search import TapGenes
from planner.search.candidates import Candidates
from planner.search.levels import LevelArrays
from results.records.evaluation import Evaluation, SetTap
from results.records.plan import Plan, TapSchedule
from results.wording import listed
from scenarios.equipment.parallel_taps import Gang

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


class TapPositions(TapKind):
    key, noun, display = TapGenes.key, "tap changers and regulators", TapDisplay

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.today.controls)}

    @property
    def gangs(self) -> Sequence[Gang]:
        return self.study.today.gangs

    def positions(self, plan: Plan) -> dict[str, tuple[int, ...]]:
        return {one.name: one.position for one in plan.taps}

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[TapSchedule]:
        controls, led = self.study.today.controls, self.led(normaliser)
        known = {one.name: Positions(one.lowest, one.highest, one.resting) for one in controls}
        given = [(one.name, one.position) for one in plan.taps]
        chosen = normaliser.schedules(self.key, "position", given, known, controlled=led)
        return [TapSchedule(name=name, position=position) for name, position in chosen.items()]

    def assess(self, plan: Plan, origin: str) -> Assessment:
        pairs = zip(self.study.today.controls, plan.taps, strict=True)
        taps = [SetTap(**dict(own), ratio=control.ratio(np.array(own.position)).tolist()) for control, own in pairs]
        return Assessment(taps, warnings=list(self._out_of_step(plan)))

    def _out_of_step(self, plan: Plan) -> Iterator[str]:
        for gang in (gang for gang in self.study.gangs if gang.members[1:]):
            own = np.array([plan.taps[member].position for member in gang.members])
            if len(apart := np.flatnonzero((own != gang.following(own[0])).any(axis=0))):
                names = " and ".join(plan.taps[member].name for member in gang.members)
                where = listed([self.study.levels[place].name for place in apart], 3)
                yield (
                    f"{names} are in parallel, but have different taps at {where}, so vars circulate between them;"
                    " move them together, or give each [[tap_changers]] independent = true"
                )

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[TapSchedule]:
        return [
            TapSchedule(name=own.name, position=tuple(tap.position.tolist()))
            if isinstance(tap := devices.get(own.name), Tap)
            else own
            for own in plan.taps
        ]

    def genes(self, levels: LevelArrays, room_for: Plan) -> TapGenes:
        return TapGenes(levels)

    def placement(self, candidates: Candidates, surcharge: float) -> None:
        return None

    def relax(self, level: "OpfLevel") -> None:
        for gang in self.study.gangs:
            leader = self.study.controls[gang.members[0]]
            name = level.grid.key(f"position of branch {leader.branch}, end {leader.end}")
            position = level.program.variable(name, lower=gang.lowest, upper=gang.highest, start=leader.resting)
            for member, own in zip(gang.members, gang.positions, strict=True):
                control, slope = self.study.controls[member], float(own[-1] - own[0]) / max(len(own) - 1, 1)
                following = position if control is leader else float(own[0]) + slope * (position - gang.lowest)
                level.set_ratio(control.at, control.ratio(following))

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.taps.cone import TapCones

        return TapCones

    def frozen(self) -> list[Frozen]:
        return advice.frozen(self.study)

    def bounds_reached(self, evaluation: Evaluation) -> list[Reached]:
        return advice.bounds_reached(self.study, evaluation)

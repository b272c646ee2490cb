"""Taps as a kind of decision."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from network.model.controllers import Follower
from network.model.devices import Controlled, Device, Tap
from planner.decisions.kind import Assessment, Frozen, Kind, Moments, Operation, Reached
from planner.decisions.normalising import Normaliser, Positions
from planner.decisions.taps import advice
from planner.decisions.taps.control import TapTunable, sensors, tap_control
from planner.decisions.taps.display import TapDisplay
from planner.decisions.taps.search import TapGenes, kick
from planner.decisions.tunable import Readings, Tunable
from planner.search.candidates import Candidates
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.controllers import TapController
from results.records.evaluation import Evaluation, SetTap
from results.records.plan import Plan, TapSchedule
from results.wording import listed

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


class TapPositions(Kind):
    key, noun, display = TapGenes.key, "tap changers and regulators", TapDisplay

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.controls)}

    def controlled(self) -> Controlled:
        return Controlled(branch_ends=[control.at for control in self.study.controls])

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[TapSchedule]:
        controls, led = self.study.controls, list[str]()
        for gang in self.study.gangs:
            name = controls[gang.members[0]].name
            if (sensor := sensors(self.study).get(name)) and (own := normaliser.controller(name, TapController)):
                network = self.study.network
                if own.bus is not None and network.node_of(own.bus) != network.node_of(sensor.bus):
                    cause = f"bus: {name} senses at bus {sensor.bus}, on the side of the loads, and at no other"
                    normaliser.refuse_controller(name, [cause])
                if not sensor.senses_current and (own.ldc_r_v or own.ldc_x_v):
                    cause = "on an unbalanced network, only a single-phase regulator in wye can have compensation"
                    normaliser.refuse_controller(name, [f"ldc_r_v and ldc_x_v: {cause}"])
                led += [controls[member].name for member in gang.members]
        known = {one.name: Positions(one.lowest, one.highest, one.resting) for one in controls}
        given = [(one.name, one.position) for one in plan.taps]
        chosen = normaliser.schedules(self.key, "position", given, known, controlled=led)
        return [TapSchedule(name=name, position=position) for name, position in chosen.items()]

    def assess(self, plan: Plan, origin: str) -> Assessment:
        pairs = zip(self.study.controls, plan.taps, strict=True)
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

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        # A stored result may lack a transformer that only a later release lets move with its partner.
        given, controls, taps = {one.name: one.position for one in plan.taps}, self.study.controls, []
        for control in controls:
            position = np.resize(given.get(control.name, control.resting), len(self.study.levels))[moments.level]
            taps.append(
                Tap(control.name, control.branch, control.end, position, control.ratio(position), control.tap_row)
            )
        for gang in self.study.gangs:
            leader, *followers = gang.members
            if controller := moments.controller(plan, controls[leader].name, TapController):
                taps[leader] = taps[leader]._replace(control=tap_control(self.study, gang, controller))
                for member, own in zip(followers, gang.positions[1:], strict=True):
                    following = Follower(controller.device, own, controls[member].ratio(own.astype(float)))
                    taps[member] = taps[member]._replace(control=following)
        return Operation(taps, positions={tap.name: tap.position for tap in taps})

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[TapSchedule]:
        return [
            TapSchedule(name=own.name, position=tuple(tap.position.tolist()))
            if isinstance(tap := devices.get(own.name), Tap)
            else own
            for own in plan.taps
        ]

    def tunables(self, plan: Plan, readings: Readings) -> list[Tunable]:
        leaders = ((gang, plan.taps[gang.members[0]]) for gang in self.study.gangs if gang.lowest < gang.highest)
        return [
            TapTunable(self.study, gang, own.position, readings)
            for gang, own in leaders
            if own.name in sensors(self.study)
        ]

    def genes(self, levels: LevelArrays, room_for: Plan) -> TapGenes:
        return TapGenes(levels)

    def operators(self, context: OperatorContext) -> Operators:
        return Operators(kick=partial(kick, context) if self.offered else None)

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

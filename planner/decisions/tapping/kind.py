"""A kind of decision whose devices are some of the study's `controls`."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from network.model.controllers import Follower
from network.model.devices import Controlled, Tap
from planner.decisions.kind import Kind, Moments, Operation
from planner.decisions.normalising import Normaliser
from planner.decisions.tapping.control import TapTunable, sensors, tap_control
from planner.decisions.tunable import Readings, Tunable
from results.records.controllers import TapController
from results.records.plan import Plan
from scenarios.equipment.parallel_taps import Gang
from scenarios.equipment.voltage_control import VoltageControl


class TapKind(Kind):
    @property
    @abstractmethod
    def gangs(self) -> Sequence[Gang]:
        """Those of the study that are its own."""

    @abstractmethod
    def positions(self, plan: Plan) -> Mapping[str, tuple[int, ...]]:
        """The schedule of each of its devices in a normalised plan, by name."""

    @property
    def controls(self) -> dict[int, VoltageControl]:
        """By their places among the study's, in that order."""
        places = sorted(member for gang in self.gangs for member in gang.members)
        return {place: self.study.controls[place] for place in places}

    def controlled(self) -> Controlled:
        return Controlled(branch_ends=[control.at for control in self.controls.values()])

    def led(self, normaliser: Normaliser) -> list[str]:
        """The names of its devices that the plan gives a controller, or that follow one. It checks those."""
        controls, network, led = self.study.controls, self.study.network, list[str]()
        for gang in self.gangs:
            name = controls[gang.members[0]].name
            if (sensor := sensors(self.study).get(name)) and (own := normaliser.controller(name, TapController)):
                if own.bus is not None and network.node_of(own.bus) != network.node_of(sensor.bus):
                    cause = f"bus: {name} senses at bus {sensor.bus}, on the side of the loads, and at no other"
                    normaliser.refuse_controller(name, [cause])
                if not sensor.senses_current and (own.ldc_r_v or own.ldc_x_v):
                    cause = "on an unbalanced network, only a single-phase regulator in wye can have compensation"
                    normaliser.refuse_controller(name, [f"ldc_r_v and ldc_x_v: {cause}"])
                led += [controls[member].name for member in gang.members]
        return led

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        # A stored result may lack a transformer that only a later release lets move with its partner.
        given, controls, taps = self.positions(plan), self.controls, dict[int, Tap]()
        for place, one in controls.items():
            position = np.resize(given.get(one.name, one.resting), len(self.study.levels))[moments.level]
            taps[place] = Tap(one.name, one.branch, one.end, position, one.ratio(position), one.tap_row)
        for gang in self.gangs:
            leader, *followers = gang.members
            if controller := moments.controller(plan, controls[leader].name, TapController):
                taps[leader] = taps[leader]._replace(control=tap_control(self.study, gang, controller))
                for member, own in zip(followers, gang.positions[1:], strict=True):
                    following = Follower(controller.device, own, controls[member].ratio(own.astype(float)))
                    taps[member] = taps[member]._replace(control=following)
        return Operation(list(taps.values()), positions={tap.name: tap.position for tap in taps.values()})

    def tunables(self, plan: Plan, readings: Readings) -> list[Tunable]:
        study, given = self.study, self.positions(plan)
        leaders = ((gang, study.controls[gang.members[0]].name) for gang in self.gangs if gang.lowest < gang.highest)
        return [
            TapTunable(self.key, study, gang, given[name], readings) for gang, name in leaders if name in sensors(study)
        ]

"""A generator, old or new: its output at each level, within its capability."""

import math
from typing import Any

import numpy as np

from network.model import BusId
from planner.methods.exact.cones import Norm
from planner.methods.exact.frame import Frame
from planner.methods.exact.program import Linear, Program, total
from results.records.plan import Dispatch
from scenarios.equipment.generators import GeneratorUnit, Machine
from scenarios.levels import Level

_RATING = 100  # A machine's own variables are in per cent, so that its circle is met finely whatever its size.


class Unit:
    """`present` is 1 for a generator that is there, and a binary variable for one that can be bought."""

    def __init__(self, program: Program, frame: Frame, machine: Machine, bus: BusId) -> None:
        self._frame, self.machine, self.bus, self.node = frame, machine, bus, frame.network.node_of(bus)
        self.present: Linear = program.integer(priority=1) if isinstance(machine, GeneratorUnit) else 1
        self.cost = machine.cost * self.present if isinstance(machine, GeneratorUnit) else 0
        self.p, self.q, apparent = zip(*(self._output(program, level) for level in frame.study.levels), strict=True)
        self.running_cost = total(
            hours * frame.mva * ((machine.price_per_mvah or 0) * s + (machine.price_per_mwh or 0) * p)
            for hours, p, s in zip(frame.present_hours, self.p, apparent, strict=True)
        )

    def read(self, solution: Any) -> Dispatch | None:
        frame, machine = self._frame, self.machine
        name = machine.name if isinstance(machine, GeneratorUnit) else None
        if name is not None and solution[self.present] < 0.5:
            return None
        p_kw, q_kvar = [], []
        for level, p, q in zip(frame.study.levels, self.p, self.q, strict=True):
            p_kw.append(float(np.clip(frame.kva * solution[p], *machine.p_range_kw(level.stated))))
            q_kvar.append(float(np.clip(frame.kva * solution[q], *machine.q_range_kvar(p_kw[-1]))))
        return Dispatch(bus=self.bus, p_kw=tuple(p_kw), q_kvar=tuple(q_kvar), unit=name)

    def _output(self, program: Program, level: Level) -> tuple[Linear, Linear, Linear]:
        machine, present, kva = self.machine, self.present, (self.machine.rating_kva or 1) / _RATING
        slack, scale = self._frame.dispatch_slack_kva / kva, kva / self._frame.kva
        least, most = (kw / kva for kw in machine.p_range_kw(level.stated))
        rating = machine.rating_kva / kva + slack
        p, q, s = program.real(-slack, most + slack), program.real(-rating, rating), program.real(0, rating)
        program.require(p >= (least - slack) * present)
        program.require(p <= (most + slack) * present)
        program.require(s <= rating * present)
        for side, tan in zip((-1, 1), machine.tan_limits, strict=True):
            if tan < math.inf:
                program.require(side * q <= tan * p + slack * (1 + tan * (least < slack)) * present)
        absorb, inject = np.arctan(machine.tan_limits)
        angles = {0.0, *np.linspace(-absorb, inject, 5).tolist()}
        program.cone(Norm(p, q, s), 0.3 * scale, [(math.cos(angle), math.sin(angle)) for angle in sorted(angles)])
        return scale * p, scale * q, scale * s

"""Generators in the exact method's program: each one's output at each level, within its capability."""

import math
from collections.abc import Sequence

import numpy as np

from network.model import BusId
from planner.analysis.branch_flow.cones import Norm, Solution
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.part import ConePart
from planner.analysis.branch_flow.program import ConeProgram, Linear, total
from planner.analysis.branch_flow.scaling import Scaling
from results.records.plan import Dispatch
from scenarios.documents.document import Section
from scenarios.equipment.capability import ROUNDING_KVA
from scenarios.equipment.generators import SIZE_STEP_KW, GeneratorUnit, Machine
from scenarios.levels import Level
from scenarios.study.study import Study

_RATING = 100  # A machine's own variables are in per cent, so that its circle is met finely whatever its size.
_FIRST_PLANES = 5  # that touch its circle from the start
_CONE_WEIGHT = 0.3  # An output beyond the circle hides only about this share of as much power.


class GeneratorCones(ConePart):
    @classmethod
    def most_kva(cls, study: Study) -> float:
        return sum(generator.rating_kva for generator in study.spec.generators)

    @classmethod
    def is_continuous(cls, entries: Sequence[Section]) -> bool:
        return bool(entries)

    def state(self, *, coarse: bool) -> None:
        program, spec = self.program, self.study.spec
        self._units = [Unit(program, self.scaling, generator, generator.bus) for generator in spec.generators]
        if spec.new_generators:
            new: list[Unit] = []
            for bus in spec.new_generators.allowed(self.study.network):
                here = [Unit(program, self.scaling, machine, bus) for machine in spec.new_generators.catalogue]
                program.require(total(unit.present for unit in here) <= 1)
                new += here
            program.require(total(unit.present for unit in new) <= spec.new_generators.max_units)
            self._units += new
        self.prices = [unit.cost for unit in self._units]
        self.running_costs = [unit.running_cost for unit in self._units]

    def inject(self, level: BranchFlow) -> None:
        for unit in self._units:
            level.inject(unit.node, p=unit.p[level.level], q=unit.q[level.level])

    def read(self, solution: Solution) -> list[Dispatch]:
        return [dispatch for unit in self._units if (dispatch := unit.read(solution))]


class Unit:
    """`present` is 1 for a generator that is there, and a binary variable for one that can be bought.

    `size` is the share of the machine that is there. It is `present`, but for a free size any number up to that.
    """

    def __init__(self, program: ConeProgram, scaling: Scaling, machine: Machine, bus: BusId) -> None:
        self._scaling, self.machine, self.bus, self.node = scaling, machine, bus, scaling.network.node_of(bus)
        self.present: Linear = program.integer(priority=1) if isinstance(machine, GeneratorUnit) else 1
        self.size = self.present
        self.cost = machine.cost * self.present if isinstance(machine, GeneratorUnit) else 0
        if isinstance(machine, GeneratorUnit) and machine.cost_per_kw is not None:
            self.size = program.real(0, _RATING) / _RATING
            program.require(_RATING * self.size <= _RATING * self.present)
            self.cost = self.cost + machine.cost_per_kw * machine.p_max_kw * self.size
        self.p, self.q, apparent = zip(*(self._output(program, level) for level in scaling.study.levels), strict=True)
        self.running_cost = total(
            hours * scaling.mva * ((machine.price_per_mvah or 0) * s + (machine.price_per_mwh or 0) * p)
            for hours, p, s in zip(scaling.present_hours, self.p, apparent, strict=True)
        )

    def read(self, solution: Solution) -> Dispatch | None:
        scaling, machine = self._scaling, self.machine
        name = machine.name if isinstance(machine, GeneratorUnit) else None
        if name is not None and solution[self.present] < 0.5:
            return None
        size_kw = None
        if isinstance(machine, GeneratorUnit) and machine.has_free_size:
            size_kw = min(solution[self.size], 1) * machine.p_max_kw
            if scaling.study.spec.economics.budget is not None:  # The solver may pass it by its tolerance.
                size_kw -= SIZE_STEP_KW
            if size_kw < SIZE_STEP_KW:
                return None
            machine = machine.sized(size_kw)
        p_kw, q_kvar = [], []
        for level, p, q in zip(scaling.study.levels, self.p, self.q, strict=True):
            p_kw.append(float(np.clip(scaling.kva * solution[p], *machine.p_range_kw(level.stated))))
            q_kvar.append(float(np.clip(scaling.kva * solution[q], *machine.q_range_kvar(p_kw[-1]))))
        return Dispatch(bus=self.bus, p_kw=tuple(p_kw), q_kvar=tuple(q_kvar), unit=name, size_kw=size_kw)

    def _output(self, program: ConeProgram, level: Level) -> tuple[Linear, Linear, Linear]:
        machine, present, kva = self.machine, self.present, (self.machine.rating_kva or 1) / _RATING
        slack, scale = ROUNDING_KVA * self._scaling.lenient / kva, kva / self._scaling.kva
        least, most = (kw / kva for kw in machine.p_range_kw(level.stated))
        rating = machine.rating_kva / kva + slack
        p, q, s = program.real(-slack, most + slack), program.real(-rating, rating), program.real(0, rating)
        program.require(p >= least * self.size - slack * present)
        program.require(p <= most * self.size + slack * present)
        program.require(s <= (rating - slack) * self.size + slack * present)
        may_idle = least < slack or self.size is not present
        for side, tan in zip((-1, 1), machine.tan_limits, strict=True):
            if tan < math.inf:
                program.require(side * q <= tan * p + slack * (1 + tan * may_idle) * present)
        absorb, inject = np.arctan(machine.tan_limits)
        angles = {0.0, *np.linspace(-absorb, inject, _FIRST_PLANES).tolist()}
        program.cone(
            Norm(p, q, s), _CONE_WEIGHT * scale, [(math.cos(angle), math.sin(angle)) for angle in sorted(angles)]
        )
        return scale * p, scale * q, scale * s

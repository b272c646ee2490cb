"""Reconductoring in a genome: a slot for each stretch, with its new conductor or none."""

from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from planner.search.works import Works
from results.records.plan import NewConductor, Plan

_TYPICAL_JOBS = 3  # of a random plan
_MOST_SHAKEN = 3  # stretches


class ConductorSettings(NamedTuple):
    conductor: Ints  # [case, stretch]: 1 + a place in the catalogue, or 0


class ConductorGenes(GeneBlock[ConductorSettings]):
    """`cost` is `[stretch, option]`."""

    key = "conductors"
    pinned = True

    def __init__(self, levels: LevelArrays) -> None:
        super().__init__(ControlRange.of([], levels.count))
        study, offer = levels.study, levels.study.spec.reconductoring
        self.stretches, self._labels = study.stretches, study.network.branches.label
        self.conductors = [one.conductor for one in study.conductor_catalogue]
        self.ports = levels.ports_of_branches([rows[len(rows) // 2] for rows in self.stretches])
        self.slots = self.variant_columns = len(self.stretches)
        self.top_option = len(self.conductors)
        km = [study.network.branches.length_km[list(rows)].sum() for rows in self.stretches]
        self.cost = np.outer(km, [0, *(one.cost_per_km for one in study.conductor_catalogue)])
        self.cost[:, 1:] += offer.cost_per_stretch if offer else 0

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> ConductorSettings:
        return ConductorSettings(slots.option[plan, :, 0])

    def connect(self, part: ConductorSettings, cases: CaseBuilder) -> None:
        cases.alter(part.conductor)

    def altered(self, works: Works, columns: Ints) -> Works:
        strung = tuple((row, self.conductors[option - 1]) for row, option in self._lines(columns))
        return works._replace(changes=works.changes._replace(conductors=strung))

    def entries(self, part: ConductorSettings) -> list[NewConductor]:
        return [
            NewConductor(branch=self._labels[row], conductor=self.conductors[option - 1].name)
            for row, option in self._lines(part.conductor[0])
        ]

    def investment(self, slots: Slots) -> Investment:
        return Investment(self.cost[slots.site, slots.option[..., 0]].sum(axis=1), np.zeros(len(slots.site)))

    def slots_of(self, plan: Plan) -> Slots:
        slots, options = self.empty(), {one.name: option for option, one in enumerate(self.conductors, start=1)}
        strung = {one.branch: options[one.conductor] for one in plan.conductors}
        slots.option[0, :, 0] = [strung.get(self._labels[rows[0]], 0) for rows in self.stretches]
        return slots

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        if not self.slots:
            return self.empty(plans)
        shape = (plans, self.slots, 1)
        strung = rng.random(shape) < rng.random((plans, 1, 1)) * 2 * _TYPICAL_JOBS / self.slots
        return Slots(self.empty(plans).site, rng.integers(1, self.top_option + 1, size=shape) * strung)

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """A few jobs are dropped, or else a few stretches get any conductor."""
        if self.slots:
            jobs, count = np.flatnonzero(slots.used[0]), rng.integers(1, _MOST_SHAKEN + 1)
            if len(jobs) and rng.random() < 0.5:
                slots.option[0, rng.choice(jobs, count)] = 0
            else:
                slots.option[0, rng.integers(self.slots, size=count), 0] = rng.integers(self.top_option + 1, size=count)
        return slots

    def _lines(self, options: Ints) -> list[tuple[int, int]]:
        """The row and the option of each line that is strung."""
        return [(row, int(options[place])) for place in np.flatnonzero(options) for row in self.stretches[place]]

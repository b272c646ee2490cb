"""New regulators in a genome: a line and a unit for each slot, and its position at each level."""

from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from planner.search.works import Works
from results.records.plan import NewRegulator, Plan


class RegulatorSettings(NamedTuple):
    """Each is `[case, slot]`."""

    site: Ints  # a place in `Study.regulator_sites`
    unit: Ints  # 1 + a place in the catalogue, or 0
    position: Ints


class RegulatorGenes(GeneBlock[RegulatorSettings]):
    """`steps`, `step_pu` and `cost` go by a slot's option."""

    key = "regulators"
    sets_ratios = slots_have_controls = True

    def __init__(self, levels: LevelArrays) -> None:
        study, offer = levels.study, levels.study.spec.new_regulators
        self._labels, self.units = study.network.branches.label, study.regulator_catalogue
        self.rows = np.array(study.regulator_sites, np.int64)
        self.slots = min(offer.max_units, len(self.rows)) if offer else 0
        self.ports = levels.ports_of_branches(study.regulator_sites if self.slots else ())
        self.top_option, self.variant_columns = len(self.units), 2 * self.slots
        self.steps = np.array([0, *(unit.steps for unit in self.units)])
        self.step_pu = np.array([0, *(unit.step_percent / 100 for unit in self.units)])
        self.cost = np.array([0.0, *(unit.cost for unit in self.units)])
        reach = int(self.steps.max())
        super().__init__(ControlRange.of([(-reach, reach, 0)] * self.slots, levels.count))

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> RegulatorSettings:
        unit = slots.option[plan, :, 0]
        return RegulatorSettings(slots.site[plan], unit, controls.clip(-self.steps[unit], self.steps[unit]))

    def connect(self, part: RegulatorSettings, cases: CaseBuilder) -> None:
        cases.alter(np.hstack([part.site, part.unit]))
        for ratio in (1 + part.position * self.step_pu[part.unit]).T:
            cases.set_ratio(ratio)

    def altered(self, works: Works, columns: Ints) -> Works:
        bought = columns.reshape(2, -1).T.tolist()
        return works._replace(
            regulators=[(int(self.rows[site]), self.units[unit - 1]) for site, unit in bought if unit]
        )

    def entries(self, part: RegulatorSettings) -> list[NewRegulator]:
        return [
            NewRegulator(branch=self._labels[self.rows[site]], unit=self.units[unit - 1].name, position=position)
            for site, unit, position in zip(part.site[0], part.unit[0], part.position.T, strict=True)
            if unit
        ]

    def clear_of(self, slots: Slots, opened: Ints) -> Slots:
        on_an_open_line = (self.rows[slots.site, None] == opened[:, None]).any(axis=2)
        return Slots(slots.site, slots.option * ~on_an_open_line[..., None])

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        slots, order = self.one_to_a_site(slots)
        reach = self.steps[slots.option[:, None, :, 0]]
        controls[:] = np.take_along_axis(controls, order[:, None], axis=2).clip(-reach, reach)
        return slots

    def investment(self, slots: Slots) -> Investment:
        return Investment(self.cost[slots.option[..., 0]].sum(axis=1), np.zeros(len(slots.site)))

    def slots_of(self, plan: Plan) -> Slots:
        slots, names = self.empty(), [unit.name for unit in self.units]
        sites = {self._labels[row]: site for site, row in enumerate(self.rows.tolist())}
        for slot, own in enumerate([own for own in plan.regulators if own.branch in sites][: self.slots]):
            slots.site[0, slot], slots.option[0, slot] = sites[own.branch], 1 + names.index(own.unit or names[0])
        return slots

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        if not self.slots:
            return self.empty(plans)
        shape = (plans, self.slots)
        unit = rng.integers(1, self.top_option + 1, size=shape) * (rng.random(shape) < rng.random((plans, 1)))
        return Slots(rng.integers(self.sites, size=shape), unit[..., None])

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """One slot loses its regulator or, if it has none, gets one on any line."""
        if self.slots:
            slot = rng.integers(min(int(slots.used.sum()) + 1, self.slots))
            slots.site[0, slot], controls[..., slot] = rng.integers(self.sites), 0
            slots.option[0, slot] = 0 if slots.used[0, slot] else rng.integers(1, self.top_option + 1)
        return slots

"""Generators in a genome: a site and a unit for each slot, and two codes for each generator at each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model.phases import port_at
from network.powerflow.cases import CaseBuilder
from planner.decisions.generators.search.outputs import P_TOP, PF_TOP, UNITY, Outputs
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from results.records.plan import Dispatch, Plan
from scenarios.equipment.generators import Machine

_NO_UNIT = Machine(p_max_kw=0, price_per_mwh=0)
_REDRAWN = 0.6  # the chance that a shake replaces a slot


class GeneratorSettings(NamedTuple):
    """Each is `[case, generator]`: the study's own generators, then the slots."""

    place: Ints  # among the study's own generators, and then its sites for new ones
    row: Ints  # of the block's `outputs`
    p_kw: Floats
    q_kvar: Floats


class GeneratorGenes(GeneBlock[GeneratorSettings]):
    """A slot's option is 1 + a place in the catalogue. The controls are every power code, then every factor code."""

    key = "generators"
    slots_have_controls = True

    def __init__(self, levels: LevelArrays) -> None:
        study, self._power_flow = levels.study, levels.power_flow
        own, new = study.spec.generators, study.spec.new_generators
        self._existing, self._catalogue = len(own), new.catalogue if new else ()
        self._buses = [*(generator.bus for generator in own), *study.generator_sites]
        self._place_ports = levels.power_flow.ports(port_at(study.network, bus) for bus in self._buses)
        self.ports, self.top_option = self._place_ports[self._existing :], len(self._catalogue)
        self.slots = min(new.max_units, self.sites) if new else 0
        self.outputs = Outputs([*own, _NO_UNIT, *self._catalogue], study.levels)
        self._unit_cost = np.array([0.0, *(unit.cost for unit in self._catalogue)])
        count = self._existing + self.slots
        self.p_codes, self.pf_codes = slice(count), slice(count, 2 * count)
        self.top_codes = np.repeat(np.array([P_TOP, PF_TOP]), count)
        super().__init__(self._ranges(levels.count))

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> GeneratorSettings:
        own = self._existing
        place, row = np.empty((2, len(plan), own + self.slots), np.int64)
        place[:, :own] = row[:, :own] = np.arange(own)
        if self.slots:
            place[:, own:], row[:, own:] = own + slots.site[plan], own + slots.option[plan, :, 0]
        p_kw, q_kvar = self.outputs.decoded(level, row, controls[:, self.p_codes], controls[:, self.pf_codes])
        return GeneratorSettings(place, row, p_kw, q_kvar)

    def ports_of(self, part: GeneratorSettings) -> Ints:
        return self._place_ports[part.place]

    def connect(self, part: GeneratorSettings, cases: CaseBuilder) -> None:
        cases.inject(self.ports_of(part), part.p_kw, part.q_kvar)

    def entries(self, part: GeneratorSettings) -> list[Dispatch]:
        names = [*[None] * (self._existing + 1), *(unit.name for unit in self._catalogue)]
        generators = zip(part.place[0], part.row[0], part.p_kw.T + 0.0, part.q_kvar.T + 0.0, strict=True)  # no -0.0
        return [
            Dispatch(bus=self._buses[place], unit=names[row], p_kw=p_kw, q_kvar=q_kvar)
            for place, row, p_kw, q_kvar in generators
            if row != self._existing
        ]

    def hourly_cost(self, part: GeneratorSettings) -> Floats:
        return self.outputs.hourly_cost(part.row, part.p_kw, part.q_kvar)

    def identity(self, part: GeneratorSettings) -> Sequence[np.ndarray]:
        return part.place, part.row

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        """Of two units at a site the first stays. Slots are sorted by site, and take their codes along."""
        site, unit = slots.site, slots.option[..., 0]
        earlier = np.tri(self.slots, k=-1, dtype=bool)
        taken = (site[:, :, None] == site[:, None]) & (unit[:, None] > 0) & earlier
        unit = np.where(taken.any(axis=2), 0, unit)
        order = np.where(unit > 0, site, self.sites).argsort(axis=1, kind="stable")
        site, unit = np.take_along_axis(site, order, axis=1), np.take_along_axis(unit, order, axis=1)
        for codes in map(self._of_slots, (self.p_codes, self.pf_codes)):
            moved = np.take_along_axis(controls[..., codes], order[:, None], axis=2)
            controls[..., codes] = np.where(unit[:, None] > 0, moved, self.controls.resting[:, codes])
        return Slots(site * (unit > 0), unit[..., None])

    def investment(self, slots: Slots) -> Investment:
        return Investment(self._unit_cost[slots.option[..., 0]].sum(axis=1), np.zeros(len(slots.site)))

    def slots_of(self, plan: Plan) -> Slots:
        slots, names = self.empty(), [unit.name for unit in self._catalogue]
        for slot, dispatch in enumerate(dispatch for dispatch in plan.generators if dispatch.unit):
            (port,) = self._power_flow.ports([port_at(self._power_flow.network, dispatch.bus)])
            slots.site[0, slot], slots.option[0, slot] = (
                self.ports.tolist().index(port),
                1 + names.index(str(dispatch.unit)),
            )
        return slots

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        site = rng.integers(max(self.sites, 1), size=(plans, self.slots))
        return Slots(site, rng.integers(self.top_option + 1, size=(plans, self.slots, 1)))

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """Some slots take the donor's units, at full power and at one random power factor that supplies vars."""
        redrawn = rng.random(self.slots) < _REDRAWN
        slots.site[:, redrawn], slots.option[:, redrawn] = donor.site[:, redrawn], donor.option[:, redrawn]
        controls[..., self._of_slots(self.p_codes)][..., redrawn] = P_TOP
        controls[..., self._of_slots(self.pf_codes)][..., redrawn] = rng.integers(UNITY, PF_TOP + 1)
        return slots

    def _of_slots(self, codes: slice) -> slice:
        return slice(codes.stop - self.slots, codes.stop)

    def _ranges(self, levels: int) -> ControlRange:
        """At rest, a generator gives its full power and no vars. A slot's range must suit every unit on offer."""
        outputs, offered = self.outputs, self._existing + 1 + np.arange(self.top_option)
        rows = [*(np.array([row]) for row in range(self._existing)), *[offered] * self.slots]
        factors = []
        for own in rows:
            absorbs, supplies = outputs.tan_limits[own].max(axis=0) > 0
            factors.append((0 if absorbs else UNITY, PF_TOP if supplies else UNITY, UNITY))
        ranges = ControlRange.of([(0, P_TOP, P_TOP)] * len(rows) + factors, levels)
        for column, own in enumerate(rows):
            ranges.lowest[(outputs.p_least[:, own] == outputs.p_most[:, own]).all(axis=1), column] = P_TOP
        return ranges

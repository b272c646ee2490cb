"""Generators in a genome: a site and a unit for each slot, and two codes for each generator at each level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model.phases import port_at
from network.powerflow.cases import CaseBuilder
from planner.decisions.generators.search.offer import Offer
from planner.decisions.generators.search.outputs import P_TOP, PF_TOP, UNITY, Outputs
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from results.records.plan import Dispatch, Plan
from scenarios.equipment.generators import Machine

_NO_UNIT = Machine(p_max_kw=0, price_per_mwh=0)
_REDRAWN = 0.6  # the chance that a shake replaces a slot
_ON_A_SIZE = 6  # decimals of a kW, beyond which a size differs only by rounding


class GeneratorSettings(NamedTuple):
    """Each is `[case, generator]`: the study's own generators, then the slots."""

    place: Ints  # among the study's own generators, and then its sites for new ones
    row: Ints  # of the block's `outputs`
    size: Floats  # as a share of that row's machine
    p_kw: Floats
    q_kvar: Floats


class GeneratorGenes(GeneBlock[GeneratorSettings]):
    """A slot's option is one of the `offer`. The controls are every power code, then every factor code."""

    key = "generators"
    slots_have_controls = True

    def __init__(self, levels: LevelArrays) -> None:
        study, self._power_flow = levels.study, levels.power_flow
        own, new = study.spec.generators, study.spec.new_generators
        catalogue = new.catalogue if new else ()
        self.existing, self.offer = len(own), Offer(catalogue)
        self._buses = [*(generator.bus for generator in own), *study.generator_sites]
        self.place_ports = levels.power_flow.ports(port_at(study.network, bus) for bus in self._buses)
        self.ports, self.top_option = self.place_ports[self.existing :], self.offer.top_option
        self.slots = min(new.max_units, self.sites) if new else 0
        self.outputs = Outputs([*own, _NO_UNIT, *catalogue], study.levels)
        # A largest size may stand for "any", and the load then tells better how large units will be.
        self._is_free = np.append(np.zeros(len(own), bool), self.offer.is_free)  # [row]
        self._usual_kva = np.minimum(self.outputs.rating, np.where(self._is_free, levels.peak_kva, np.inf))
        self.largest_kva = max(float(self._usual_kva.max()), 1e-9)
        self.count = count = self.existing + self.slots
        self.p_codes, self.pf_codes = slice(count), slice(count, 2 * count)
        self.top_codes = np.repeat(np.array([P_TOP, PF_TOP]), count)
        super().__init__(self._ranges(levels.count))

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> GeneratorSettings:
        own = self.existing
        place, row = np.empty((2, len(plan), own + self.slots), np.int64)
        place[:, :own] = row[:, :own] = np.arange(own)
        size = np.ones(place.shape)
        if self.slots:
            option = slots.option[plan, :, 0]
            place[:, own:], row[:, own:] = own + slots.site[plan], own + self.offer.unit(option)
            size[:, own:] = self.offer.size(option)
        p_kw, q_kvar = self.outputs.decoded(level, row, controls[:, self.p_codes], controls[:, self.pf_codes])
        return GeneratorSettings(place, row, size, size * p_kw, size * q_kvar)

    def nearest_codes(self, level: Ints, part: GeneratorSettings) -> Ints:
        """`[case, control]`: about these outputs."""
        down = np.zeros(1, np.int64)
        p_kw, q_kvar = part.p_kw / part.size, part.q_kvar / part.size
        return np.hstack(self.outputs.codes(level[:, None], part.row, p_kw, q_kvar, down, down))

    def within_limits(self, level: Ints, part: GeneratorSettings) -> GeneratorSettings:
        p_kw, q_kvar = self.outputs.within_limits(level, part.row, part.p_kw / part.size, part.q_kvar / part.size)
        return part._replace(p_kw=part.size * p_kw, q_kvar=part.size * q_kvar)

    def unit_of(self, row: Ints) -> Ints:
        """Of the offer; 0 for the study's own generators."""
        return np.maximum(row - self.existing, 0)

    def usual_size(self, unit: Ints) -> Floats:
        """The largest that is likely to be of use."""
        row = self.existing + unit
        return np.divide(
            self._usual_kva[row], self.outputs.rating[row], out=np.ones(unit.shape), where=self._is_free[row]
        )

    def ports_of(self, part: GeneratorSettings) -> Ints:
        return self.place_ports[part.place]

    def connect(self, part: GeneratorSettings, cases: CaseBuilder) -> None:
        cases.inject(self.ports_of(part), part.p_kw, part.q_kvar)

    def entries(self, part: GeneratorSettings) -> list[Dispatch]:
        offer, units = self.offer, self.unit_of(part.row[0])
        sizes_kw = (part.size[0] * offer.largest_kw[units]).round(_ON_A_SIZE) * offer.is_free[units]
        outputs = part.p_kw.T + 0.0, part.q_kvar.T + 0.0  # no -0.0
        generators = zip(part.place[0], units, np.minimum(sizes_kw, offer.largest_kw[units]), *outputs, strict=True)
        return [
            Dispatch(bus=self._buses[place], unit=offer.names[unit], size_kw=kw or None, p_kw=p_kw, q_kvar=q_kvar)
            for place, unit, kw, p_kw, q_kvar in generators
            if unit or place < self.existing
        ]

    def hourly_cost(self, part: GeneratorSettings) -> Floats:
        return self.outputs.hourly_cost(part.row, part.p_kw, part.q_kvar)

    def identity(self, part: GeneratorSettings) -> Sequence[np.ndarray]:
        return part.place, part.row, part.size

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        """Slots take their codes along."""
        slots, order = self.one_to_a_site(Slots(slots.site, self.offer.repaired(slots.option[..., 0])[..., None]))
        for codes in map(self._of_slots, (self.p_codes, self.pf_codes)):
            moved = np.take_along_axis(controls[..., codes], order[:, None], axis=2)
            controls[..., codes] = np.where(slots.used[:, None], moved, self.controls.resting[:, codes])
        return slots

    def investment(self, slots: Slots) -> Investment:
        return Investment(self.offer.price(slots.option[..., 0]).sum(axis=1), np.zeros(len(slots.site)))

    def purchase_key(self, slots: Slots) -> Ints:
        return self.offer.unit(slots.option[..., 0])

    def slots_of(self, plan: Plan) -> Slots:
        slots, offer = self.empty(), self.offer
        for slot, dispatch in enumerate(dispatch for dispatch in plan.generators if dispatch.unit):
            (port,) = self._power_flow.ports([port_at(self._power_flow.network, dispatch.bus)])
            unit = np.array([offer.names.index(dispatch.unit)])
            size = (dispatch.size_kw or offer.largest_kw[unit]) / offer.largest_kw[unit]
            slots.site[0, slot], slots.option[0, slot] = self.ports.tolist().index(port), offer.option(unit, size)
        return slots

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        site = rng.integers(max(self.sites, 1), size=(plans, self.slots))
        option = rng.integers(self.offer.count + 1, size=(plans, self.slots, 1))
        if self.offer.is_free.any():
            option = self.offer.option(option, self.usual_size(option) * rng.random(option.shape) ** 2)
        return Slots(site, option)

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
        outputs, offered = self.outputs, self.existing + 1 + np.arange(self.offer.count)
        rows = [*(np.array([row]) for row in range(self.existing)), *[offered] * self.slots]
        factors = []
        for own in rows:
            absorbs, supplies = outputs.tan_limits[own].max(axis=0) > 0
            factors.append((0 if absorbs else UNITY, PF_TOP if supplies else UNITY, UNITY))
        ranges = ControlRange.of([(0, P_TOP, P_TOP)] * len(rows) + factors, levels)
        for column, own in enumerate(rows):
            # The search resizes as part of choosing the controls, so a free size must leave it one to choose.
            if not self._is_free[own].any():
                ranges.lowest[(outputs.p_least[:, own] == outputs.p_most[:, own]).all(axis=1), column] = P_TOP
        return ranges

"""New banks in a genome: each slot has a site, and a size for each level."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.cases import CaseBuilder
from planner.decisions.banks.search.price_list import price_list
from planner.decisions.banks.search.prices import add_bank_prices
from planner.search.block import ControlRange, GeneBlock, Investment, Slots
from planner.search.levels import LevelArrays
from planner.search.operators.membership import among
from results.records.plan import Bank, Plan

MAX_SLOTS = 500
_LEAST_SLOTS = 24
_FIXED_SHARE = 0.7  # of the banks of a random plan
_LEVEL_OFF = 0.3  # of the shakes
_MOST_SHAKEN = 3  # banks that a shake drops, and that it brings in


class BankSettings(NamedTuple):
    site: Ints  # [case, slot]: a place in `Study.bank_sites`
    kvar: Floats  # [case, slot]: rated, and on

    def with_bank(self, site: Ints, kvar: Floats) -> "BankSettings":
        """With one more bank in each case, or several."""
        return BankSettings(np.column_stack([self.site, site]), np.column_stack([self.kvar, kvar]))

    def without_idle(self) -> "BankSettings":
        """Without the slots that are off in every case."""
        on = self.kvar.any(axis=0)
        return BankSettings(self.site[:, on], self.kvar[:, on])


class BankGenes(GeneBlock[BankSettings]):
    """A slot's option is a *size*: a place in `prices.kvar`."""

    key = "capacitors"

    def __init__(self, levels: LevelArrays, least_slots: int = 0) -> None:
        super().__init__(ControlRange.of([], levels.count))
        self._levels, self._study = levels, levels.study
        study = levels.study
        self.ports, self.prices = levels.power_flow.ports(map(study.bank_port, study.bank_sites)), price_list(study)
        self.top_option = len(self.prices.kvar) - 1
        # A typical change of kvar: a size of the catalogue, but at least a tenth of its range.
        self.step_kvar = float(self.prices.kvar[-1]) / min(max(self.top_option, 1), 10)
        self.option_levels = levels.count if study.catalogue and study.catalogue.switchable else 1
        self.slots = max(self._useful_slots(), min(least_slots, self.sites))
        self.pinned = self.slots == self.sites

    @cached_property
    def fixed_prices(self) -> Floats:
        """`[size]`: infinite where no bank has it."""
        sizes = np.arange(self.top_option + 1)[:, None, None]
        return self.investment(Slots(np.zeros_like(sizes[:, 0]), sizes)).cost

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> BankSettings:
        used = self.slots_in_use(slots)
        return BankSettings(
            slots.site[plan, :used], self.prices.kvar[slots.option[plan, :used, level % self.option_levels]]
        )

    def connect(self, part: BankSettings, cases: CaseBuilder) -> None:
        cases.add_shunts(self.ports[part.site], part.kvar, constant_power=self._study.constant_power_banks)

    def entries(self, part: BankSettings) -> list[Bank]:
        banks = zip(part.site[0], part.kvar.T, strict=True)
        return [Bank(bus=self._study.bank_sites[site], kvar=kvar) for site, kvar in banks if kvar.any()]

    def identity(self, part: BankSettings) -> Sequence[np.ndarray]:
        return part.without_idle()

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        """Banks at one site add up. Unless pinned, slots are sorted by site, and those that do not fit are dropped."""
        site, size = slots.site, np.maximum(slots.option, 0)
        site, size = self._in_own_slots(site, size) if self.pinned else self._merged(site, size)
        return Slots(site, np.minimum(size, self.top_option))

    def investment(self, slots: Slots) -> Investment:
        total = Investment(np.zeros(len(slots.site)), np.zeros(len(slots.site)))
        add_bank_prices(
            self.prices, np.array(slots.site), np.array(slots.option, order="C"), total.cost, total.breaches
        )
        return total

    def purchase_key(self, slots: Slots) -> Ints:
        named = len(self.prices.package_cost) > 0  # A named bank is bought whole, however little of it is used.
        return slots.site[:, :0] if named else super().purchase_key(slots)

    def family(self, slots: Slots) -> Ints:
        """The list of banks, wherever they stand: moving one to the next bus changes too little."""
        return np.sort(slots.option.max(axis=2) * (self.top_option + 1) + slots.option.min(axis=2))

    def slots_of(self, plan: Plan) -> Slots:
        ports = self._levels.power_flow.ports(self._study.bank_port(bank.bus) for bank in plan.capacitors)
        site = np.array([self.ports.tolist().index(port) for port in ports], np.int64)
        kvar = [np.resize(bank.kvar or bank.fixed_kvar or 0, self.option_levels) for bank in plan.capacitors]
        size = abs(np.reshape(kvar, (len(site), self.option_levels, 1)) - self.prices.kvar).argmin(axis=2)
        return Slots(site[None], size[None])

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        """With up to about as many kvar as the load draws."""
        shape, typical_kvar = (plans, self.slots), self.prices.kvar.mean() or 1
        most_banks = max(self._levels.peak_kvar / typical_kvar, 1)
        used = rng.random(shape) < rng.random((plans, 1)) * most_banks / max(self.slots, 1)
        fixed = rng.random((*shape, 1)) < _FIXED_SHARE
        size = rng.integers(self.top_option + 1, size=(*shape, self.option_levels))
        site = self.empty(plans).site if self.pinned else rng.integers(max(self.sites, 1), size=shape)
        return Slots(site, np.where(fixed, size[..., :1], size) * used[..., None])

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """Drop a few banks, and bring in a few of the donor's; or see whether one level can do without any."""
        if self.option_levels > 1 and rng.random() < _LEVEL_OFF:
            slots.option[..., rng.integers(self.option_levels)] = 0
            return slots

        def a_few(plan: Slots) -> np.ndarray:
            chosen = rng.permutation(np.flatnonzero(plan.used[0]))[: rng.integers(1, _MOST_SHAKEN + 1)]
            return among(np.arange(self.slots), chosen)

        slots.option[0, a_few(slots)] = 0
        donor.option[0, ~a_few(donor)] = 0
        return slots.beside(donor)

    def notes(self, plan: Plan) -> list[str]:
        section = self._study.spec.capacitors
        if section and not self.pinned and len(plan.capacitors) == self.slots != section.max_sites:
            return [f"the plan has {self.slots} banks, the most that the search places; more might pay"]
        return []

    def _useful_slots(self) -> int:
        section = self._study.spec.capacitors
        if section is None or not self.top_option:
            return 0
        # Beyond this many sites, the smallest banks alone would exceed the whole load.
        useful = max(_LEAST_SLOTS, math.ceil(self._levels.peak_kva / self.prices.kvar[1]))
        return min(self.sites, useful, MAX_SLOTS, self.sites if section.max_sites is None else section.max_sites)

    def _in_own_slots(self, site: Ints, size: Ints) -> Slots:
        plans = np.arange(len(site))[:, None]
        own = np.arange(self.slots) + 0 * plans
        if site.shape == own.shape and (site == own).all():
            return Slots(own, size)
        summed = np.zeros((len(site), self.slots, self.option_levels), np.int64)
        np.add.at(summed, (plans, site), size)
        return Slots(own, summed)

    def _merged(self, site: Ints, size: Ints) -> Slots:
        plans, free = np.arange(len(site))[:, None], self.sites  # Free slots get a site that sorts last.
        while True:
            site = np.where(size.any(axis=2), site, free)
            order = site.argsort(axis=1, kind="stable")
            site, size = site[plans, order], size[plans, order]
            twice = (site[:, 1:] == site[:, :-1]) & (site[:, 1:] < free)
            if not twice.any():
                break
            twice[:, 1:] &= ~twice[:, :-1]  # Of three in a row, the last waits for the next pass.
            plan, slot = np.nonzero(twice)
            size[plan, slot] += size[plan, slot + 1]
            size[plan, slot + 1] = 0
        if (spare := self.slots - site.shape[1]) > 0:
            site, size = np.pad(site, [(0, 0), (0, spare)]), np.pad(size, [(0, 0), (0, spare), (0, 0)])
        return Slots(site[:, : self.slots] % free, size[:, : self.slots])

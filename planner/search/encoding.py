"""Plans as integer vectors.

A genome holds, for each bank slot, a site and a size for each level; for each slot of a new generator, a site and a
type; and for each level the installed banks' steps, the taps, and each generator's power and power factor in three
decimal digits. With few candidate buses each has its own slot, which is the paper's encoding. With many, the site is a
gene too, so that a genome grows with the number of banks and not with the network.
"""

import math
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.machines import P_TOP, PF_TOP, UNITY
from planner.search.problem import Operation, Problem

MAX_SLOTS = 500
_LEAST_SLOTS = 24
_PLACES = np.array([100, 10, 1])
_DIGITS = np.arange(P_TOP + 1)[:, None] // _PLACES % 10


class Choices(NamedTuple):
    """A batch of genomes, decoded to whole numbers."""

    bank_site: Ints  # [plan, slot]
    bank_size: Ints  # [plan, slot, level]; one level stands for all where banks cannot be switched
    unit_site: Ints  # [plan, slot]
    unit_type: Ints
    controls: Ints  # [plan, level, control]: steps, taps, power codes, power-factor codes

    def take(self, plans: Ints | list[int]) -> "Choices":
        return Choices._make(part[plans] for part in self)

    def copies(self, count: int) -> "Choices":
        """Of the first plan."""
        return self.take(np.zeros(count, np.int64))


class Encoding:
    def __init__(self, problem: Problem, least_slots: int = 0) -> None:
        self.problem, study = problem, problem.study
        self.sites, self.top_size = len(problem.bank_nodes), len(problem.prices.kvar) - 1
        self.bank_levels = problem.level_count if study.catalogue and study.catalogue.switchable else 1
        self.slots = max(self._slot_count(), min(least_slots, self.sites))
        self.pinned = self.slots == self.sites
        new = study.spec.new_generators
        self.unit_slots = min(new.max_units, len(problem.unit_nodes)) if new else 0
        self._bound_controls()
        low = self.empty()._replace(controls=np.zeros_like(self.control_low[None]))
        high = Choices(
            low.bank_site if self.pinned else np.full_like(low.bank_site, self.sites - 1),
            np.full_like(low.bank_size, self.top_size),
            np.full_like(low.unit_site, len(problem.unit_nodes) - 1),
            np.full_like(low.unit_type, len(problem.machines.catalogue)),
            self.control_high[None].copy(),
        )
        low.controls[0] = self.control_low
        free = self.control_low < self.control_high
        high.controls[0, :, self.pf_codes][free[:, self.pf_codes]] = PF_TOP + 99  # The digits of 299 bound 0 to 200.
        low.controls[0, :, self.pf_codes][free[:, self.pf_codes]] = 0
        self.lower, self.upper = self._flat(low)[0], self._flat(high)[0]

    def _slot_count(self) -> int:
        section = self.problem.study.spec.capacitors
        if section is None or not self.top_size:
            return 0
        # Beyond this many sites, the smallest banks alone would exceed the whole load.
        useful = max(_LEAST_SLOTS, math.ceil(self.problem.peak_kva / self.problem.prices.kvar[1]))
        return min(self.sites, useful, MAX_SLOTS, self.sites if section.max_sites is None else section.max_sites)

    def _bound_controls(self) -> None:
        study, machines = self.problem.study, self.problem.machines
        settings = [(0, shunt.steps, shunt.resting) for shunt in study.switched_shunts]
        self.steps = slice(len(settings))
        settings += [(control.lowest, control.highest, control.resting) for control in study.controls]
        self.taps = slice(self.steps.stop, len(settings))
        count = machines.existing + self.unit_slots
        self.p_codes, self.pf_codes = (slice(len(settings) + at, len(settings) + at + count) for at in (0, count))
        # A slot's bounds must suit every unit of the catalogue.
        rows = [[row] for row in range(machines.existing)]
        rows += [list(range(machines.existing + 1, len(machines.all)))] * self.unit_slots
        settings += [(0, P_TOP, P_TOP)] * count
        for absorbs, supplies in (machines.tan_limits[kinds].max(axis=0) > 0 for kinds in rows):
            settings.append((0 if absorbs else UNITY, PF_TOP if supplies else UNITY, UNITY))
        bounds = np.array(settings, np.int64).reshape(-1, 3).T
        low, high, self.control_rest = (np.tile(bound, (self.problem.level_count, 1)) for bound in bounds)
        for column, kinds in enumerate(rows, start=self.p_codes.start):
            low[(machines.p_least[:, kinds] == machines.p_most[:, kinds]).all(axis=1), column] = P_TOP
        self.control_low, self.control_high = low, high

    def empty(self) -> Choices:
        """One plan that buys nothing, with generators at full power and all else at rest."""
        sites = np.arange(self.slots)[None] * self.pinned
        units = np.zeros((1, self.unit_slots), np.int64)
        sizes = np.zeros((1, self.slots, self.bank_levels), np.int64)
        return Choices(sites, sizes, units, units.copy(), self.control_rest[None].copy())

    def split(self, batch: Genes) -> Choices:
        """Banks and units are views of the batch."""
        count, levels, whole = len(batch), self.problem.level_count, self.taps.stop
        units_at = self.slots * (1 + self.bank_levels)
        controls_at = units_at + 2 * self.unit_slots
        banks = batch[:, :units_at].reshape(count, self.slots, 1 + self.bank_levels)
        units = batch[:, units_at:controls_at].reshape(count, self.unit_slots, 2)
        coded = self.pf_codes.stop - whole
        genes = batch[:, controls_at:].reshape(count, levels, whole + 3 * coded)
        codes = genes[..., whole:].reshape(count, levels, coded, 3) @ _PLACES
        controls = np.concatenate([genes[..., :whole], codes], axis=2)
        return Choices(banks[..., 0], banks[..., 1:], units[..., 0], units[..., 1], controls)

    def join(self, choices: Choices) -> Genes:
        """The one genome of each plan. Choices may be out of range, and have spare slots or a site twice."""
        controls = np.minimum(np.maximum(choices.controls, self.control_low), self.control_high)
        site, size = self._tidy_banks(choices.bank_site, choices.bank_size)
        return self._flat(Choices(site, size, *self._tidy_units(choices.unit_site, choices.unit_type, controls)))

    def repair(self, batch: Genes) -> Genes:
        return self.join(self.split(batch))

    def operation(self, choices: Choices, plan: Ints, level: Ints, controls: Ints | None = None) -> Operation:
        """The case of each `plan` at each `level`, with its own controls unless others are given."""
        machines, controls = self.problem.machines, choices.controls[plan, level] if controls is None else controls
        used = self.slots_in_use(choices)
        kvar = self.problem.prices.kvar[choices.bank_size[plan, :used, level % self.bank_levels]]
        unit_type = choices.unit_type[plan]
        p, q = machines.output(level, machines.rows(unit_type), controls[:, self.p_codes], controls[:, self.pf_codes])
        equipment = choices.bank_site[plan, :used], kvar, choices.unit_site[plan], unit_type
        return Operation(level, *equipment, controls[:, self.steps], controls[:, self.taps], p, q)

    def whole(self, genes: Genes) -> Operation:
        """One genome at every level."""
        levels = np.arange(self.problem.level_count)
        return self.operation(self.split(genes[None]), np.zeros_like(levels), levels)

    def slots_in_use(self, choices: Choices) -> int:
        """Free slots come last in a repaired genome, unless each site has its own."""
        return self.slots if self.pinned else int(choices.bank_size.any(axis=(0, 2)).sum())

    def _flat(self, choices: Choices) -> Genes:
        count, whole = len(choices.controls), self.taps.stop
        banks = np.concatenate([choices.bank_site[..., None], choices.bank_size], axis=2)
        digits = _DIGITS[choices.controls[..., whole:]].reshape(
            count, self.problem.level_count, 3 * (self.pf_codes.stop - whole)
        )
        controls = np.concatenate([choices.controls[..., :whole], digits], axis=2)
        parts = banks, np.stack([choices.unit_site, choices.unit_type], axis=2), controls
        return np.concatenate([part.reshape(count, part.shape[1] * part.shape[2]) for part in parts], axis=1)

    def _tidy_banks(self, site: Ints, size: Ints) -> tuple[Ints, Ints]:
        count, plans, size = len(site), np.arange(len(site))[:, None], np.maximum(size, 0)
        if self.pinned:
            own = np.arange(self.slots) + 0 * plans
            if site.shape != own.shape or (site != own).any():
                given, size = size, np.zeros((count, self.slots, self.bank_levels), np.int64)
                np.add.at(size, (plans, site), given)
            return own, np.minimum(size, self.top_size)
        while True:
            site = np.where(size.any(axis=2), site, self.sites)
            order = site.argsort(axis=1, kind="stable")
            site, size = site[plans, order], size[plans, order]
            twice = (site[:, 1:] == site[:, :-1]) & (site[:, 1:] < self.sites)
            if not twice.any():
                break
            twice[:, 1:] &= ~twice[:, :-1]
            plan, slot = np.nonzero(twice)
            size[plan, slot] += size[plan, slot + 1]
            size[plan, slot + 1] = 0
        spare = max(self.slots - site.shape[1], 0)
        if spare:
            site, size = np.pad(site, [(0, 0), (0, spare)]), np.pad(size, [(0, 0), (0, spare), (0, 0)])
        return site[:, : self.slots] % max(self.sites, 1), np.minimum(size[:, : self.slots], self.top_size)

    def _tidy_units(self, site: Ints, kind: Ints, controls: Ints) -> tuple[Ints, Ints, Ints]:
        if not self.unit_slots:
            return site, kind, controls
        taken = (site[:, :, None] == site[:, None]) & (kind[:, None] > 0) & np.tri(self.unit_slots, k=-1, dtype=bool)
        kind = np.where(taken.any(axis=2), 0, kind)
        order = np.where(kind > 0, site, len(self.problem.unit_nodes)).argsort(axis=1, kind="stable")
        site, kind = (np.take_along_axis(part, order, axis=1) for part in (site, kind))
        for codes in (self.p_codes, self.pf_codes):
            new = slice(codes.stop - self.unit_slots, codes.stop)
            moved = np.take_along_axis(controls[..., new], order[:, None], axis=2)
            controls[..., new] = np.where(kind[:, None] > 0, moved, self.control_rest[:, new])
        return site * (kind > 0), kind, controls

"""The genes of one kind of decision, and what they mean.

A kind has equipment, controls, or both. *Equipment* is bought once: it sits in slots, each with a site and an option.
*Controls* are set anew at each level, and are whole numbers between bounds.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.powerflow.cases import NO_INDICES, CaseBuilder
from planner.search.works import Works
from results.records.plan import Plan
from scenarios.documents.document import Section

# A kind's settings for a batch of cases: a named tuple of arrays that all start with the case.
Part = TypeVar("Part", bound=NamedTuple)
NOWHERE = -1  # in place of a port
_AT_ONE_LEVEL = 0.6  # the chance that a shake moves a control at a single level


class Slots(NamedTuple):
    """One kind's equipment in a batch of plans."""

    site: Ints  # [plan, slot]: a place in the block's `ports`
    option: Ints  # [plan, slot, level]: what is on, with 0 for nothing; a single column stands for all levels

    @property
    def used(self) -> Bools:
        """`[plan, slot]`"""
        return np.asarray(self.option.any(axis=2))

    def take(self, plans: Ints | slice) -> "Slots":
        return Slots(self.site[plans], self.option[plans])

    def beside(self, other: "Slots") -> "Slots":
        """Each plan with the slots of both, for `repair` to merge."""
        return Slots(np.hstack([self.site, other.site]), np.hstack([self.option, other.option]))


class ControlRange(NamedTuple):
    """Each array is `[level, control]`."""

    lowest: Ints
    highest: Ints
    resting: Ints  # in a plan that changes nothing

    @classmethod
    def of(cls, ranges: Sequence[tuple[int, int, int]], levels: int) -> Self:
        """From the three figures of each control, which hold at every level."""
        return cls._make(np.tile(column, (levels, 1)) for column in np.array(ranges, np.int64).reshape(-1, 3).T)


class Investment(NamedTuple):
    """For each plan."""

    cost: Floats  # infinite if it cannot be built
    breaches: Floats  # how many limits it breaks that need no power flow


class GeneBlock(ABC, Generic[Part]):
    """The defaults are those of a kind without equipment."""

    key: str  # of its entries in a `Plan`
    ports: Ints = NO_INDICES  # of its sites
    slots = 0
    option_levels = 1  # the number of levels, if its equipment can be switched
    top_option = 0
    pinned = False  # Slot n is for site n, so sites are not searched.
    variant_columns = 0  # If it alters branches, the numbers that `connect` gives `CaseBuilder.alter` for each case.
    sets_ratios = False  # Its controls are the positions of taps.
    slots_have_controls = False  # What a control means then depends on its slot's option.
    # Where set, its controls are codes from 0 to this that stand for real numbers, and each takes three decimal genes.
    top_codes: Ints | None = None

    def __init__(self, controls: ControlRange) -> None:
        self.controls = controls
        self.control_ports: Ints = np.full(self.control_count, NOWHERE)  # where each control acts

    @property
    def sites(self) -> int:
        return len(self.ports)

    @property
    def control_count(self) -> int:
        return self.controls.lowest.shape[1]

    @abstractmethod
    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> Part:
        """The settings of cases that each have a `plan` of the slots, a `level`, and a row of `controls`."""

    @abstractmethod
    def connect(self, part: Part, cases: CaseBuilder) -> None:
        """Add what these settings do to the network."""

    @abstractmethod
    def entries(self, part: Part) -> Sequence[Section] | Sequence[str] | None:
        """Its entries of a `Plan`, from one case for each level."""

    def altered(self, works: Works, columns: Ints) -> Works:
        """With what one case's `variant_columns` stand for."""
        return works

    def opened(self, slots: Slots) -> Ints | None:
        """`[plan, column]`: the rows of the branches that it leaves open, if it can open any."""
        return None

    def clear_of(self, slots: Slots, opened: Ints) -> Slots:
        """Without what stands on the branches that an earlier kind has `opened`."""
        return slots

    def hourly_cost(self, part: Part) -> Floats | None:
        """Of running it, for each case."""
        return None

    def identity(self, part: Part) -> Sequence[np.ndarray]:
        """Arrays that are equal for settings that do the same, leaving aside what its codes stand for."""
        return list(part)

    def empty(self, plans: int = 1) -> Slots:
        site = np.zeros((plans, self.slots), np.int64)
        if self.pinned:
            site += np.arange(self.slots)
        return Slots(site, np.zeros((plans, self.slots, self.option_levels), np.int64))

    def slots_in_use(self, slots: Slots) -> int:
        """How many of the first slots hold all equipment. A repaired genome has its free slots last, unless pinned."""
        return self.slots if self.pinned else int(slots.option.any(axis=(0, 2)).sum())

    def repair(self, slots: Slots, controls: Ints) -> Slots:
        """The one form of each plan's equipment. It may reorder its `[plan, level, control]` controls in place."""
        return slots

    def one_to_a_site(self, slots: Slots) -> tuple[Slots, Ints]:
        """For `repair`: of two at a site the first stays, and slots are sorted by site. Also each one's former slot."""
        site, unit = slots.site, slots.option[..., 0]
        earlier = np.tri(self.slots, k=-1, dtype=bool)
        taken = (site[:, :, None] == site[:, None]) & (unit[:, None] > 0) & earlier
        unit = np.where(taken.any(axis=2), 0, unit)
        order = np.where(unit > 0, site, self.sites).argsort(axis=1, kind="stable")
        site, unit = np.take_along_axis(site, order, axis=1), np.take_along_axis(unit, order, axis=1)
        return Slots(site * (unit > 0), unit[..., None]), order

    def investment(self, slots: Slots) -> Investment:
        return Investment(np.zeros(len(slots.site)), np.zeros(len(slots.site)))

    def purchase_key(self, slots: Slots) -> Ints:
        """`[plan, column]`: with the sites and the price, equal where plans differ only in how they switch."""
        return np.hstack([slots.option.min(axis=2), slots.option.max(axis=2)])

    def family(self, slots: Slots) -> Ints:
        """Of one plan: equal for those that are too alike to stand in one population."""
        return np.hstack([(slots.site + 1) * slots.used, self.purchase_key(slots)])

    def slots_of(self, plan: Plan) -> Slots:
        """What a plan buys. It must use the study's sites and options."""
        return self.empty()

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        """Random equipment, not yet repaired."""
        return self.empty(plans)

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """One plan's equipment, mixed with some of a random `donor`'s. It may change its arguments in place.

        By default one or two controls move by one position, at some of the levels.
        """
        _, levels, count = controls.shape
        for control in rng.permutation(count)[: rng.integers(1, 3)]:
            moved = rng.permutation(levels)[: 1 if rng.random() < _AT_ONE_LEVEL else rng.integers(levels) + 1]
            controls[0, moved, control] += rng.choice([-1, 1])
        return slots

    def recombined(self, own: Slots, other: Slots, inside: Bools, rng: np.random.Generator) -> Slots:
        """One plan's equipment, but the other's at the sites that are `inside`. What does not fit is left out."""
        if self.pinned:
            return Slots(own.site, np.where(inside[:, None], other.option, own.option))
        child = Slots(own.site.copy(), own.option * ~inside[own.site, None])
        free = np.flatnonzero(~child.used[0])
        brought = rng.permutation(np.flatnonzero(other.used[0] & inside[other.site[0]]))[: len(free)]
        for mine, theirs in zip(child, other, strict=True):
            mine[0, free[: len(brought)]] = theirs[0, brought]
        return child

    def notes(self, plan: Plan) -> list[str]:
        """Warnings that the encoding may have held the plan back."""
        return []

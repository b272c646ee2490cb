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
from results.records.plan import Plan
from scenarios.documents.document import Section

# A kind's settings for a batch of cases: a named tuple of arrays that all start with the case.
Part = TypeVar("Part", bound=NamedTuple)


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
    slots_have_controls = False  # What a control means then depends on its slot's option.
    # Where set, its controls are codes from 0 to this that stand for real numbers, and each takes three decimal genes.
    top_codes: Ints | None = None

    def __init__(self, controls: ControlRange) -> None:
        self.controls = controls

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
    def entries(self, part: Part) -> Sequence[Section]:
        """Its entries of a `Plan`, from one case for each level."""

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

    def investment(self, slots: Slots) -> Investment:
        return Investment(np.zeros(len(slots.site)), np.zeros(len(slots.site)))

    def purchase_key(self, slots: Slots) -> Ints:
        """`[plan, column]`: with the sites and the price, equal where plans differ only in how they switch."""
        return np.hstack([slots.option.min(axis=2), slots.option.max(axis=2)])

    def slots_of(self, plan: Plan) -> Slots:
        """What a plan buys. It must use the study's sites and options."""
        return self.empty()

    def sample(self, rng: np.random.Generator, plans: int) -> Slots:
        """Random equipment, not yet repaired."""
        return self.empty(plans)

    def shake(self, slots: Slots, controls: Ints, donor: Slots, rng: np.random.Generator) -> Slots:
        """One plan's equipment, mixed with some of a random `donor`'s. It may change its arguments in place."""
        return slots

    def notes(self, plan: Plan) -> list[str]:
        """Warnings that the encoding may have held the plan back."""
        return []

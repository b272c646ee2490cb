"""What every kind of decision offers to the search, the evaluation, the other methods and the results.

A kind's module is imported by every command that shows a plan, so it loads its compiled and optional parts on use.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model import BusId
from network.model.devices import Device, Injection
from planner.decisions.normalising import Normaliser
from planner.decisions.tunable import Readings, Tunable
from planner.search.candidates import Candidates, Placement
from planner.search.kind import SearchKind
from results.display import Display
from results.records.controllers import Own
from results.records.evaluation import Evaluation, Record, Violation
from results.records.plan import Plan
from scenarios.documents.document import Document, Section
from scenarios.study.study import Study

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel

Entries = Sequence[Section] | Sequence[str] | None  # what a plan has under a kind's key


class Moments(NamedTuple):
    """When a plan is run: at the study's levels, or at the steps of its profile."""

    level: Ints  # [moment]: whose settings it uses
    columns: Mapping[str, Floats] | None = None  # the profile's, with a value for each moment
    local: bool = False  # whether the plan's controllers run; else every device follows its schedule

    @classmethod
    def levels_of(cls, study: Study) -> "Moments":
        return cls(np.arange(len(study.levels)))

    def controller(self, plan: Plan, device: str, kind: type[Own]) -> Own | None:
        return plan.controller(device, kind) if self.local else None


class Operation(NamedTuple):
    """What a plan does at some moments."""

    devices: Sequence[Device]
    prices: Mapping[
        str, Callable[[Floats, Floats], Floats]
    ] = {}  # by injection: the cost of an hour at these kW and kvar
    positions: Mapping[str, Ints] = {}  # `[moment]` by the schedule, for each device that moves in steps

    @classmethod
    def joined(cls, parts: Sequence["Operation"]) -> "Operation":
        return cls(
            devices=[device for own in parts for device in own.devices],
            prices={name: price for own in parts for name, price in own.prices.items()},
            positions={name: position for own in parts for name, position in own.positions.items()},
        )

    def hourly_costs(self) -> list[Floats]:
        """`[moment]`, for each device that has a running cost."""
        injections = (device for device in self.devices if isinstance(device, Injection))
        return [self.prices[one.name](one.p_kw, one.q_kvar) for one in injections if one.name in self.prices]


class Assessment(NamedTuple):
    """What can be said of a kind's entries without a power flow."""

    entries: Sequence[Record] | Sequence[str] | None  # for the evaluation's list under the kind's key
    costs: Sequence[float] = ()  # of buying each
    violations: Sequence[Violation] = ()
    warnings: Sequence[str] = ()
    beside: Mapping[str, Sequence[Record]] = {}  # any further lists of the evaluation, by key


class SitePurchase(NamedTuple):
    bus: BusId
    what: Hashable  # equal for equal equipment, however it is run


class Frozen(NamedTuple):
    """A device of the network that could be set for each level, but that the study leaves as it is."""

    name: str
    section: str  # the study's list that would free it
    entry: Document  # to add to that list
    kv: float  # of the network that it acts on


class Reached(NamedTuple):
    """One of the study's bounds on a kind, where a plan has gone as far as it allows."""

    limit: str  # the study's key
    bound: float | None  # None where it differs by device
    where: str = ""
    level: str | None = None
    eased: Document | None = None  # the overrides that allow one step more, if that step has a price


class Unsupported(Exception):
    """A method has no model of a kind that the study offers."""


class Kind(SearchKind):
    """One kind of decision in one study. Each takes whole plans, and reads its own entries."""

    key: ClassVar[str]  # of its entries in a plan and in an evaluation
    noun: ClassVar[str]  # in the plural, for messages
    display: ClassVar[type[Display]]
    alters_branches: ClassVar[bool] = False  # A method that writes the network as equations takes them as given.

    def __init__(self, study: Study) -> None:
        self.study = study

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """What the study offers of it, for `planner check`."""

    @property
    def offered(self) -> bool:
        return any(self.counts().values())

    def located(self, plan: Plan, normaliser: Normaliser) -> Plan:
        """For a kind that changes the network's own branches: the plan with those entries checked and completed.

        It is asked on today's study, before all else. The rest is then asked on the study as the plan builds it.
        """
        return plan

    @abstractmethod
    def normalised(self, plan: Plan, normaliser: Normaliser) -> Entries:
        """Its entries with a value for every level, and with an entry for everything that the study lets it set."""

    @abstractmethod
    def assess(self, plan: Plan, origin: str) -> Assessment:
        """Of a normalised plan, by no code of the search's. Raises `InputError` if it cannot be built or priced."""

    @abstractmethod
    def operation(self, plan: Plan, moments: Moments) -> Operation:
        """Of a normalised plan. The evaluation, the replay and the export all install these devices."""

    def tunables(self, plan: Plan, readings: Readings) -> Sequence[Tunable]:
        """The devices of a normalised plan that can have a controller."""
        return []

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> Entries:
        """Its entries, with the schedules of those `devices` that are its own. They have a value for each level."""
        return getattr(plan, self.key)

    def trimmed(self, plan: Plan, used: Mapping[str, range]) -> Plan:
        """Without what it buys in vain, given the positions that each controller takes over a profile."""
        return plan

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        return []

    def existing(self, evaluation: Evaluation) -> Entries:
        """Its entries of the plan, without what that buys. By default they are all bought, or none is."""
        return () if self.purchases(evaluation) else getattr(evaluation.plan, self.key)

    def withdrawal(self) -> Document:
        """The overrides that take its new equipment off the study's offer, for the baseline."""
        return {}

    def frozen(self) -> Sequence[Frozen]:
        return ()

    def bounds_reached(self, evaluation: Evaluation) -> Sequence[Reached]:
        return ()

    def placement(self, candidates: Candidates, surcharge: float) -> Placement | None:
        """For greedy placement, if it has equipment. A `surcharge` makes investing seem dearer by that share."""
        raise Unsupported(self.noun)

    def relax(self, level: "OpfLevel") -> None:
        """Add the controls of what is already there to an OPF, as real numbers."""
        raise Unsupported(self.noun)

    def cone_part(self) -> "type[ConePart]":
        """Its part of the exact method's program. A bound that left out a kind on offer would be false."""
        raise Unsupported(self.noun)

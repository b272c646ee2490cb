"""The `[limits]` section, and what it asks of a power flow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from network.arrays import Bools, Floats
from network.model import Network
from scenarios.documents.document import Section
from scenarios.documents.fields import Positive, Positives, rated_at, refuse, unknown_voltages

# Where a study sets no limit, a bank beyond these gets a warning.
WARNING_STEP_PERCENT = 3.0
WARNING_RESONANCE_MARGIN = 0.3


ROUNDING = 1e-9  # the share by which a plan may pass the budget, or a limit on voltage step or resonance
TOLERANCE = 1e-6  # per unit of voltage, of rating, or of 1 MVA: what a power flow may pass a limit by and still keep it

Quantity = Literal["voltage", "loading", "unbalance", "active supply", "reactive supply"]
_UNITS: dict[Quantity, tuple[str, float]] = {  # each with how many make 1 pu
    "voltage": ("pu", 1),
    "loading": ("%", 100),
    "unbalance": ("%", 100),
    "active supply": ("kW", 1e3),
    "reactive supply": ("kvar", 1e3),
}


@dataclass(frozen=True)
class Limit:
    """A bound on one quantity of a power flow, at every bus, branch or substation."""

    key: str  # in the study
    quantity: Quantity
    bound: float  # in `unit`
    side: Literal[-1, 1]  # 1 if values must not be above the bound, -1 if not below

    @property
    def unit(self) -> str:
        unit, _ = _UNITS[self.quantity]
        return unit

    @property
    def base(self) -> float:
        _, base = _UNITS[self.quantity]
        return base

    @property
    def bound_pu(self) -> float:
        return self.bound / self.base

    @property
    def tolerated_pu(self) -> float:
        """The furthest value that still keeps the limit."""
        return self.bound_pu + self.side * TOLERANCE

    def margin(self, values: Floats, bounds: Floats | None = None) -> Floats:
        """Negative beyond the bound, or beyond `bounds` where that differs from place to place."""
        bound = self.bound if bounds is None else bounds
        return bound - values if self.side > 0 else values - bound

    def is_broken(self, values: Floats, bounds: Floats | None = None) -> Bools:
        """False where a value is NaN."""
        return self.margin(values, bounds) < -TOLERANCE * self.base


class OperatingLimits(NamedTuple):
    """The limits that a power flow decides. The evaluation, the search and the optimisers all read them here."""

    low_voltage: Limit
    high_voltage: Limit
    loading: Limit
    supply: tuple[Limit, ...]  # empty where power may flow back into the substations
    unbalance: tuple[Limit, ...] = ()

    def each(self) -> Iterator[Limit]:
        yield from (self.low_voltage, self.high_voltage, self.loading, *self.unbalance, *self.supply)


class VoltageLevel(Section):
    """Other voltage limits for the buses of one rated voltage, such as the secondaries."""

    voltage_kv: Positives
    """Their rated voltage between phases, or a list. That of a 120 V secondary is 0.208."""
    vm_min_pu: Annotated[float, Field(ge=0, le=2)] | None = None
    """Their lowest voltage. By default that of `[limits]`."""
    vm_max_pu: Annotated[float, Field(gt=0, le=10)] | None = None
    """Their highest voltage."""

    @model_validator(mode="after")
    def _limit_some_buses(self, info: ValidationInfo) -> Self:
        faults = unknown_voltages(info.context, self.voltage_kv) if isinstance(info.context, Network) else []
        if not self.voltage_kv:
            faults.append("voltage_kv: give at least one rated voltage")
        if self.vm_min_pu is None and self.vm_max_pu is None:
            faults.append("give vm_min_pu, vm_max_pu or both")
        refuse(faults)
        return self


class Limits(Section):
    """What every plan must respect, at every level or at every step of the profile."""

    vm_min_pu: Annotated[float, Field(ge=0, le=2)] = 0.95
    """Lowest voltage at any supplied bus: of each phase if it is unbalanced, and between phases on three wires."""
    vm_max_pu: Annotated[float, Field(gt=0, le=10)] = 1.05
    """Highest voltage at any supplied bus."""
    by_voltage: Annotated[tuple[VoltageLevel, ...], Field(max_length=50)] = ()
    """Other voltage limits for the buses of some rated voltages."""
    max_unbalance_percent: Positive | None = None
    """Highest negative-sequence voltage at a three-phase bus, as a share of the positive-sequence one."""
    max_loading_percent: Positive = 100
    """Highest current in a branch, as a share of the rating that the network gives it."""
    ratings: bool = True
    """With false, the network's ratings are left out, so there are no limits on currents."""
    existing: Literal["fix", "no-worse"] = "fix"
    """With "no-worse", a place that breaks a limit on voltage, loading or unbalance today may, but no further."""
    reverse_flow: bool = True
    """With false, neither active nor reactive power may flow back into a substation."""
    hours_outside: Annotated[float, Field(ge=0, le=8784)] = 0
    """With a profile, the hours of a year that may be outside the limits above."""
    max_voltage_step_percent: Positive | None = None
    """Largest voltage step on switching a new bank, on the weakest grid. Without it, above 3 % gets a warning."""
    resonance_margin: Positive | None = None
    """Least distance of a new bank's resonant order from each of `harmonics`. Without it, under 0.3 gets a warning."""
    harmonics: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100)] = (5, 7, 11, 13)
    """The harmonic orders that resonance must avoid."""

    @model_validator(mode="after")
    def _leave_a_band(self) -> Self:
        if self.vm_min_pu >= self.vm_max_pu:
            raise ValueError(f"vm_min_pu ({self.vm_min_pu:g}) must be below vm_max_pu ({self.vm_max_pu:g})")
        faults = []
        for number, level in enumerate(self.by_voltage, start=1):
            low, high = self._band(level)
            if low >= high:
                faults.append(f"by_voltage[{number}]: vm_min_pu ({low:g}) must be below vm_max_pu ({high:g})")
            earlier = [kv for other in self.by_voltage[: number - 1] for kv in other.voltage_kv]
            if rated_at(np.array(level.voltage_kv), earlier).any():
                faults.append(f"by_voltage[{number}]: voltage_kv has a voltage that an earlier entry has too")
        if not self.ratings and self.max_loading_percent != 100:
            faults.append("max_loading_percent cannot stand beside ratings = false; remove one of the two")
        refuse(faults)
        return self

    @property
    def differ_by_place(self) -> bool:
        return bool(self.by_voltage) or self.existing == "no-worse"

    def voltage_bands(self, vn_kv: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest voltage for each of these rated ones."""
        low, high = np.full(len(vn_kv), float(self.vm_min_pu)), np.full(len(vn_kv), float(self.vm_max_pu))
        for level in self.by_voltage:
            own = rated_at(vn_kv, level.voltage_kv)
            low[own], high[own] = self._band(level)
        return low, high

    def _band(self, level: VoltageLevel) -> tuple[float, float]:
        return self.vm_min_pu if level.vm_min_pu is None else level.vm_min_pu, level.vm_max_pu or self.vm_max_pu

    @property
    def operating(self) -> OperatingLimits:
        supply = Limit("reverse_flow", "active supply", 0.0, -1), Limit("reverse_flow", "reactive supply", 0.0, -1)
        most = self.max_unbalance_percent
        return OperatingLimits(
            low_voltage=Limit("vm_min_pu", "voltage", self.vm_min_pu, -1),
            high_voltage=Limit("vm_max_pu", "voltage", self.vm_max_pu, 1),
            loading=Limit("max_loading_percent", "loading", self.max_loading_percent, 1),
            supply=() if self.reverse_flow else supply,
            unbalance=() if most is None else (Limit("max_unbalance_percent", "unbalance", most, 1),),
        )

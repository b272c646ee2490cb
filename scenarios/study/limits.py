"""The `[limits]` section, and what it asks of a power flow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from network.arrays import Bools, Floats
from scenarios.documents.document import Section
from scenarios.documents.fields import Positive

# Where a study sets no limit, a bank beyond these gets a warning.
WARNING_STEP_PERCENT = 3.0
WARNING_RESONANCE_MARGIN = 0.3


ROUNDING = 1e-9  # the share by which a plan may pass the budget, or a limit on voltage step or resonance
TOLERANCE = 1e-6  # per unit of voltage, of rating, or of 1 MVA: what a power flow may pass a limit by and still keep it

Quantity = Literal["voltage", "loading", "active supply", "reactive supply"]
_UNITS: dict[Quantity, tuple[str, float]] = {  # each with how many make 1 pu
    "voltage": ("pu", 1),
    "loading": ("%", 100),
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

    def margin(self, values: Floats) -> Floats:
        """Negative beyond the bound."""
        return self.bound - values if self.side > 0 else values - self.bound

    def is_broken(self, values: Floats) -> Bools:
        """False where a value is NaN."""
        return self.margin(values) < -TOLERANCE * self.base


class OperatingLimits(NamedTuple):
    """The limits that a power flow decides. The evaluation, the search and the optimisers all read them here."""

    low_voltage: Limit
    high_voltage: Limit
    loading: Limit
    supply: tuple[Limit, ...]  # empty where power may flow back into the substations

    def each(self) -> Iterator[Limit]:
        yield from (self.low_voltage, self.high_voltage, self.loading, *self.supply)


class Limits(Section):
    """What every plan must respect, at every level or at every step of the profile."""

    vm_min_pu: Annotated[float, Field(ge=0, le=2)] = 0.95
    """Lowest voltage at any supplied bus."""
    vm_max_pu: Annotated[float, Field(gt=0, le=10)] = 1.05
    """Highest voltage at any supplied bus."""
    max_loading_percent: Positive = 100
    """Highest current in a branch, as a share of the rating that the network gives it."""
    reverse_flow: bool = True
    """With false, neither active nor reactive power may flow back into a substation."""
    hours_outside: Annotated[float, Field(ge=0, le=8784)] = 0
    """With a profile, the hours of a year that may be outside the four limits above."""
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
        return self

    @property
    def operating(self) -> OperatingLimits:
        supply = Limit("reverse_flow", "active supply", 0.0, -1), Limit("reverse_flow", "reactive supply", 0.0, -1)
        return OperatingLimits(
            low_voltage=Limit("vm_min_pu", "voltage", self.vm_min_pu, -1),
            high_voltage=Limit("vm_max_pu", "voltage", self.vm_max_pu, 1),
            loading=Limit("max_loading_percent", "loading", self.max_loading_percent, 1),
            supply=() if self.reverse_flow else supply,
        )

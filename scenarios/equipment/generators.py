"""The `[[generators]]` and `[new_generators]` sections."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, model_validator

from network.arrays import Floats
from network.model import Network
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Bus, CandidateBuses, Name, Number, Positive, refuse, repeated
from scenarios.equipment.capability import most_kvar
from scenarios.equipment.capacitors import MAX_CATALOGUE
from scenarios.levels import LoadLevel

MAX_GENERATORS = 200
SIZE_STEP_KW = 0.01  # Free sizes are planned to this precision.
PowerFactor = Annotated[float, Field(ge=0, le=1)]


class Machine(Section):
    """What a generator can do, and what running it costs."""

    kind: Literal["dispatchable", "solar", "wind"] = "dispatchable"
    """Solar and wind units have `p_max_kw` times the level's `solar_factor` or `wind_factor` available."""
    p_min_kw: Amount = 0
    """Least active power, as far as it is available."""
    p_max_kw: Amount
    """Most active power."""
    s_max_kva: Positive | None = None
    """The radius of its capability circle. By default, `p_max_kw`."""
    pf_inject: PowerFactor = 1
    """Lowest power factor while it supplies vars. With 0, an inverter gives any vars in its circle, even at night."""
    pf_absorb: PowerFactor = 1
    """The same while it absorbs vars."""
    curtailable: bool = True
    """With false, it delivers all the power that is available."""
    price_per_mvah: Amount | None = None
    """Running cost on its apparent power. A dispatchable unit needs this or `price_per_mwh`."""
    price_per_mwh: Number | None = None
    """Running cost on its active power."""

    @model_validator(mode="after")
    def _be_able_to_run(self) -> Self:
        faults = []
        if self.p_min_kw > self.p_max_kw:
            faults.append(f"p_min_kw ({self.p_min_kw:g}) is above p_max_kw ({self.p_max_kw:g})")
        elif self.p_min_kw > self.rating_kva:
            faults.append(f"p_min_kw ({self.p_min_kw:g}) is above s_max_kva ({self.rating_kva:g})")
        if self.price_per_mvah is not None and self.price_per_mwh is not None:
            faults.append("give price_per_mvah or price_per_mwh, not both")
        if self.kind == "dispatchable" and self.price_per_mvah is None and self.price_per_mwh is None:
            faults.append("give price_per_mvah or price_per_mwh")
        refuse(faults)
        return self

    @property
    def rating_kva(self) -> float:
        return self.s_max_kva or self.p_max_kw

    @property
    def tan_limits(self) -> tuple[float, float]:
        """The most vars that it absorbs, and that it supplies, for each watt; infinite at power factor 0."""
        absorb, inject = (math.sqrt(1 - pf**2) / pf if pf else math.inf for pf in (self.pf_absorb, self.pf_inject))
        return absorb, inject

    def available_kw(self, level: LoadLevel) -> float:
        share = {"dispatchable": 1, "solar": level.solar_factor, "wind": level.wind_factor}[self.kind]
        return min(self.p_max_kw * (share or 0), self.rating_kva)

    def p_range_kw(self, level: LoadLevel) -> tuple[float, float]:
        available = self.available_kw(level)
        return min(self.p_min_kw, available) if self.curtailable else available, available

    def q_range_kvar(self, p_kw: ArrayLike) -> tuple[Floats, Floats]:
        absorb, inject = (most_kvar(p_kw, self.rating_kva, tan_phi) for tan_phi in self.tan_limits)
        return -absorb, inject

    def hourly_cost(self, p_kw: Floats, q_kvar: Floats) -> Floats:
        return ((self.price_per_mvah or 0) * np.hypot(p_kw, q_kvar) + (self.price_per_mwh or 0) * p_kw) / 1e3


class Generator(Machine):
    """A generator that is already there, and whose output is chosen for each level."""

    bus: Bus
    """Where it stands. It is added to the network, so the network must not list it too."""


class GeneratorUnit(Machine):
    """A generator that can be bought."""

    name: Name
    """As the supplier calls it."""
    cost: Amount = 0
    """Its price, installed. Required unless it has `cost_per_kw`; then it is the part that any size costs."""
    cost_per_kw: Amount | None = None
    """Makes its size free, at this price for each kW. `p_max_kw` is then the largest size, and a smaller unit has
    `p_min_kw` and `s_max_kva` in proportion."""

    @model_validator(mode="after")
    def _have_a_price(self) -> Self:
        if not self.has_free_size and "cost" not in self.model_fields_set:
            raise ValueError("give cost, or cost_per_kw for a unit of free size")
        if self.has_free_size and self.p_max_kw < SIZE_STEP_KW:
            raise ValueError(f"with cost_per_kw, p_max_kw is the largest size and must be at least {SIZE_STEP_KW}")
        return self

    @property
    def has_free_size(self) -> bool:
        return self.cost_per_kw is not None

    def sized(self, kw: float) -> Self:
        """A unit of free size, as the unit of fixed size that is bought."""
        share = kw / self.p_max_kw
        sized = {"p_min_kw": share * self.p_min_kw, "p_max_kw": kw, "s_max_kva": share * self.rating_kva}
        return self.model_copy(update={**sized, "cost": self.cost + (self.cost_per_kw or 0) * kw, "cost_per_kw": None})


class NewGenerators(CandidateBuses):
    """Generators to site and size, at most one a bus."""

    max_units: Annotated[int, Field(ge=0, le=MAX_GENERATORS)] = 1
    """The most that may be bought."""
    catalogue: Annotated[tuple[GeneratorUnit, ...], Field(min_length=1, max_length=MAX_CATALOGUE)]
    """The units on offer."""

    @model_validator(mode="after")
    def _have_somewhere_to_stand(self, info: ValidationInfo) -> Self:
        faults = repeated("catalogue: unit", (unit.name for unit in self.catalogue))
        refuse(faults + (self.faults(info.context) if isinstance(info.context, Network) else []))
        return self

    def largest_of_each_kind(self) -> list[GeneratorUnit]:
        kinds = dict.fromkeys(unit.kind for unit in self.catalogue)
        by_size = sorted(self.catalogue, key=lambda unit: -unit.p_max_kw)
        return [next(unit for unit in by_size if unit.kind == kind) for kind in kinds]

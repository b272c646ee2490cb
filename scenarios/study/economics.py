"""The `[economics]` section: how yearly costs become present ones."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Positive
from scenarios.levels import Level, LoadLevel

Power = TypeVar("Power")


def _share(value: float) -> float:
    if not -0.5 < value < 1:
        raise ValueError(f"must be a fraction between -0.5 and 1, not {value:g} (write 10 % as 0.10)")
    return value


Share = Annotated[
    float, AfterValidator(_share), Field(json_schema_extra={"exclusiveMinimum": -0.5, "exclusiveMaximum": 1})
]


class Economics(Section):
    """What is minimised. All money is in one currency of your choice."""

    objective: Literal["energy", "losses"] = "energy"
    """Pay each level's price on the power from the substations ("energy"), or on the network's losses alone."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """Its name or sign, such as "EUR" or "R$", which the report writes beside amounts. Nothing is converted."""
    years: Annotated[int, Field(ge=1, le=100)] | None = None
    """The horizon."""
    interest_rate: Share | None = None
    """The yearly discount rate, as a fraction. Costs fall due at the end of each year."""
    operation_factor: Positive | None = None
    """Present worth of a yearly cost of 1. It replaces the annuity of `years` and `interest_rate`."""
    price_scale: Amount = 1
    """Multiplies every level's price, for sensitivity studies."""
    budget: Amount | None = None
    """The most that may be invested."""
    load_growth: Share = 0
    """Yearly growth of the loads after the first year, as a fraction. Each level is then planned for each year."""
    maintenance_share: Annotated[
        float, Field(ge=0, json_schema_extra={"exclusiveMaximum": 1}), AfterValidator(_share)
    ] = 0
    """Yearly maintenance, as a fraction of the investment."""
    demand_charge_per_kw: Amount = 0
    """Yearly charge on the highest level of the power that `objective` pays for."""

    @model_validator(mode="after")
    def _have_a_horizon(self) -> Self:
        if self.years is None or self.interest_rate is None:
            if self.load_growth:
                raise ValueError("load_growth needs years and interest_rate")
            if self.operation_factor is None:
                raise ValueError("give years and interest_rate, or operation_factor")
        return self

    @property
    def present_worth(self) -> tuple[float, ...]:
        """What a cost of 1 is worth today, for each year that differs: without growth, one figure for them all."""
        yearly = [(1 + (self.interest_rate or 0)) ** -year for year in range(1, (self.years or 1) + 1)]
        factor = self.operation_factor or sum(yearly)
        return tuple(worth * factor / sum(yearly) for worth in yearly) if self.load_growth else (factor,)

    def paid(self, *, loss: Power, supply: Power) -> Power:
        """Whichever of the two powers the energy price and the demand charge apply to."""
        return loss if self.objective == "losses" else supply

    @property
    def cost_of_investing(self) -> float:
        """The present cost of investing 1, with its maintenance."""
        return 1 + self.maintenance_share * sum(self.present_worth)


def over_the_horizon(stated: Sequence[LoadLevel], economics: Economics, load_scale: float) -> tuple[Level, ...]:
    """All levels of the first year, then all of the second, and so on."""
    levels = []
    for year, worth in enumerate(economics.present_worth):
        for place, level in enumerate(stated, start=1):
            name = (level.name or f"level {place}") + (f", year {year + 1}" if economics.load_growth else "")
            growth = load_scale * (1 + economics.load_growth) ** year
            levels.append(Level(name, level, year, growth, level.price_per_mwh * economics.price_scale, worth))
    return tuple(levels)

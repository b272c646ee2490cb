"""The `[profile]` section."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field, field_validator

from scenarios.documents.document import Section
from scenarios.documents.fields import Number
from scenarios.profile.units import units_in

MAX_CLUSTERS = 100
READING_KEYS = ("source", "sheet", "columns", "units", "meters", "cumulative", "step_minutes", "long_gaps")


class ProfileSection(Section):
    """A time series, usually a year, in place of `[[levels]]`. The final plan is replayed over all of it."""

    source: Annotated[str, Field(min_length=1)]
    """A CSV file or a workbook, relative to the study."""
    sheet: Annotated[str, Field(min_length=1)] | None = None
    """The sheet to read, where several hold a load."""
    levels: Annotated[int, Field(ge=3, le=MAX_CLUSTERS)] = 8
    """How many levels to reduce it to, counting the extremes that are kept."""
    price_per_mwh: Number | None = None
    """One price for all steps. It is needed if the file has no price column, and replaces one that it has."""
    peak_load_factor: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Scales each load column so that its highest value is this load factor, whatever its unit."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The titles of columns that are not recognised, such as `{load = "Feeder 7 MW"}`. A title of "" skips one."""
    units: dict[str, str] | None = None
    """The units of columns that state none, such as `{load = "MW", price = "ct/kWh"}`."""
    meters: Annotated[tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...], Field(min_length=1)] | None = None
    """Of a file with several meters in one column, those to add up. By default all."""
    cumulative: bool | None = None
    """Whether the loads are readings of a register that counts energy. By default, one that seems so is refused."""
    step_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The time between rows. Needed only if the file has no times and is not a whole year."""
    long_gaps: Literal["refuse", "skip"] = "refuse"
    """Gaps of up to 3 hours are interpolated. With "skip", longer ones are left out and the rest stands for them."""

    @field_validator("units")
    @classmethod
    def _be_units(cls, units: dict[str, str] | None) -> dict[str, str] | None:
        for name, unit in (units or {}).items():
            if len(units_in(unit, name)) != 1:
                known = "per MWh, per kWh or ct/kWh" if name == "price" else "kW, MW, kVA, kWh, MWh, %, W/m2 or factor"
                raise ValueError(f"{name}: {unit!r} is no unit; give {known}")
        return units

    def request(self, groups: Iterable[str]) -> tuple[object, ...]:
        """All that reading the file depends on, given the names of the load groups."""
        return *(getattr(self, key) for key in READING_KEYS), sorted(groups)

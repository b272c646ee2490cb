"""The `[profile]` section."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from scenarios.documents.document import Section
from scenarios.documents.fields import Number

MAX_CLUSTERS = 100


class ProfileSection(Section):
    """A time series, usually a year, in place of `[[levels]]`. The final plan is replayed over all of it."""

    source: Annotated[str, Field(min_length=1)]
    """A CSV or xlsx file, relative to the study, with a row for each time step."""
    levels: Annotated[int, Field(ge=3, le=MAX_CLUSTERS)] = 8
    """How many levels to reduce it to, counting the extremes that are kept."""
    price_per_mwh: Number | None = None
    """One price for all steps. It is needed if the file has no price column, and replaces one that it has."""
    peak_load_factor: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Scales each load column so that its highest value is this load factor, whatever its unit."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The titles of columns that are not recognised, such as `{load = "Feeder 7 MW"}`. A title of "" skips one."""
    step_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The time between rows. Needed only if the file has no times and is not a whole year."""
    long_gaps: Literal["refuse", "skip"] = "refuse"
    """Gaps of up to 3 hours are interpolated. With "skip", longer ones are left out and the rest stands for them."""

    def request(self, groups: Iterable[str]) -> tuple[object, ...]:
        """All that reading the file depends on, given the names of the load groups."""
        return self.source, self.columns, self.step_minutes, self.long_gaps, sorted(groups)

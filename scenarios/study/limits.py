"""The `[limits]` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarios.documents.document import Section
from scenarios.documents.fields import Positive

# Where a study sets no limit, a bank beyond these gets a warning.
WARNING_STEP_PERCENT = 3.0
WARNING_RESONANCE_MARGIN = 0.3


class Limits(Section):
    """What every plan must respect, at every level."""

    vm_min_pu: Annotated[float, Field(ge=0, le=2)] = 0.95
    """Lowest voltage at any supplied bus."""
    vm_max_pu: Annotated[float, Field(gt=0, le=10)] = 1.05
    """Highest voltage at any supplied bus."""
    max_loading_percent: Positive = 100
    """Highest current in a branch, as a share of the rating that the network gives it."""
    reverse_flow: bool = True
    """With false, neither active nor reactive power may flow back into a substation."""
    max_voltage_step_percent: Positive | None = None
    """Largest voltage step on switching a new bank. Without it, a step above 3 % gets a warning."""
    resonance_margin: Positive | None = None
    """Least distance of a new bank's resonant order from each of `harmonics`. Without it, under 0.3 gets a warning."""
    harmonics: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=100)] = (5, 7, 11, 13)
    """The harmonic orders that resonance must avoid."""

    @model_validator(mode="after")
    def _leave_a_band(self) -> Self:
        if self.vm_min_pu >= self.vm_max_pu:
            raise ValueError(f"vm_min_pu ({self.vm_min_pu:g}) must be below vm_max_pu ({self.vm_max_pu:g})")
        return self

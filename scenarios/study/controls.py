"""The `[controls]` section."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.documents.document import Section
from scenarios.documents.fields import Amount

Rule = Literal["local", "nearest-level"]


class Controls(Section):
    """How switched banks, taps and inverters are run. An operation is one step of a tap, or one stage of a bank."""

    rule: Rule = "local"
    """Each has a controller that senses only its own pole; or a central dispatch sets them as at the nearest level."""
    max_operations_per_day: Annotated[int, Field(ge=0, le=10**6)] | None = None
    """The most operations of any one device in a day of the profile."""
    cost_per_operation: Amount = 0
    """The wear of one operation. It needs a profile, in which they can be counted."""

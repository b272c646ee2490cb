"""The rows of a case file's own network, and the limits and kinds of value that case files share."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictStr, model_validator

from scenarios.documents.document import Section

LARGEST = 1e12  # keeps every later product finite


def _identifier(value: object) -> object:
    if type(value) not in (int, str):
        raise ValueError(f"must be a whole number or a name in quotes, not {repr(value)[:60]}")
    return value


def _all_or_list(value: object) -> object:
    if value == "all":
        return None
    if value is not None and not (isinstance(value, list | tuple) and value):
        raise ValueError(f'must be "all" or a list with at least one entry, not {repr(value)[:60]}')
    return value


Bus = Annotated[int | str, BeforeValidator(_identifier)]
SomeBuses = Annotated[tuple[Bus, ...] | None, BeforeValidator(_all_or_list)]
SomeBranches = Annotated[tuple[StrictStr, ...] | None, BeforeValidator(_all_or_list)]
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Voltage = Annotated[float, Field(strict=True, gt=0, le=2)]


def check_order(section: Section, *pairs: tuple[str, str]) -> None:
    """Refuse a lower limit above its upper limit."""
    for low, high in pairs:
        lower, upper = getattr(section, low), getattr(section, high)
        if lower is not None and upper is not None and lower > upper:
            raise ValueError(f"{low} ({lower:g}) is above {high} ({upper:g})")


class CaseLimits(Section):
    vm_min_pu: Voltage | None = None
    """For every bus, in place of the network's own."""
    vm_max_pu: Voltage | None = None
    branches: Literal["mva", "current", "none"] | None = None
    """What a rating limits. Default: current for pandapower nets and feeder tables, else MVA."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("vm_min_pu", "vm_max_pu"))
        return self


class BusRow(Section):
    bus: Bus
    p_mw: Number = 0
    """Load."""
    q_mvar: Number = 0
    shunt_mvar: Number = 0
    """Supplied at 1 pu; positive for a capacitor."""
    vm_min_pu: Voltage | None = None
    vm_max_pu: Voltage | None = None
    base_kv: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("vm_min_pu", "vm_max_pu"))
        return self


class BranchRow(Section):
    from_bus: Bus
    to_bus: Bus
    r_pu: NonNegative = 0
    x_pu: Number
    b_pu: Number = 0
    """The whole charging susceptance; half stands at each end."""
    ratio: Positive = 1
    """Of an ideal transformer at the from end."""
    shift_degree: Number = 0
    max_mva: Positive | None = None


class GeneratorRow(Section):
    bus: Bus
    slack: StrictBool = False
    """It holds the angle and supplies the balance."""
    vm_pu: Voltage = 1
    p_mw: Number = 0
    p_min_mw: Number | None = None
    p_max_mw: Number | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar"))
        return self

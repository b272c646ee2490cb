"""The case file of `planner opf`. Prices are for one hour."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from scenarios.cases.cost_curve import CostRow
from scenarios.cases.file import CaseSpec
from scenarios.cases.network_table import CaseNetwork
from scenarios.cases.rows import (
    CaseLimits,
    NonNegative,
    Number,
    Positive,
    SomeBranches,
    SomeBuses,
)
from scenarios.documents.document import Section

Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]


class Penalty(Section):
    """Makes a limit soft."""

    price: Positive
    """For each pu of voltage or MVA, or for its square."""
    form: Literal["linear", "quadratic", "centred"] = "linear"
    """Of the excess, of its square, or of the squared distance from the middle of the range (Lourenço's 3.5)."""


class OpfLimits(CaseLimits):
    soft_voltage: Penalty | None = None
    soft_branches: Penalty | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.branches == "none" and self.soft_branches:
            raise ValueError('soft_branches has no effect with branches = "none"')
        return self


class Shedding(Section):
    """Loads may be cut, at their own power factor."""

    buses: SomeBuses = None
    price_per_mwh: Positive
    min_factor: Fraction = 0
    together: StrictBool = False
    """One factor for all these buses."""


class SeriesCompensation(Section):
    branches: SomeBranches = None
    """Labels such as "line 3", or "1-4" for "branch 1-4". "all" leaves out transformers."""
    price_per_ohm: Positive
    min_factor: Fraction = 0.1


class NewShunts(Section):
    buses: SomeBuses = None
    price_per_mvar: Positive
    min_mvar: Annotated[Number, Field(le=0)] = 0
    """Below zero, reactors are allowed."""
    max_mvar: NonNegative | None = None


class Objective(Section):
    """The sum of the terms that it names."""

    fuel: StrictBool = False
    active_loss_price_per_mwh: Positive | None = None
    reactive_loss_price_per_mvarh: Positive | None = None
    load_shedding: tuple[Shedding, ...] = ()
    series_compensation: tuple[SeriesCompensation, ...] = ()
    shunts: tuple[NewShunts, ...] = ()

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(value for _, value in self):
            raise ValueError(f"give at least one of {', '.join(type(self).model_fields)}")
        return self


class Controls(Section):
    """What the solver may move besides the objective's own devices."""

    active_power: StrictBool | None = None
    """Of the generators. Default: only with the fuel objective."""
    source_voltage: StrictBool | None = None
    """Default: held for feeder tables and for pandapower grids that are not controllable, else free."""


class OpfCase(CaseSpec):
    network: CaseNetwork
    costs: tuple[CostRow, ...] = ()
    objective: Objective = Objective(fuel=True)
    limits: OpfLimits = OpfLimits()
    controls: Controls = Controls()

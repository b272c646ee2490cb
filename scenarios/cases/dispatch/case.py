"""The case file of `planner dispatch`: units with an optional B matrix, or a network with costs."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, StrictStr, model_validator

from scenarios.cases.cost_curve import Coefficients, CostRow
from scenarios.cases.file import CaseSpec
from scenarios.cases.network_table import CaseNetwork
from scenarios.cases.rows import NonNegative, Number, Positive, Voltage, check_order
from scenarios.documents.document import Section

DispatchMethod = Literal["lossless", "b-matrix", "dopazo", "simplified"]
_SYMMETRY_TOLERANCE = 1e-4  # of the largest entry, for a matrix that was printed to a few digits


class UnitRow(Section):
    name: StrictStr = ""
    cost: Coefficients
    """Coefficients of 1, P, P² and P³, for one hour, with P in MW."""
    p_min_mw: Number = 0
    p_max_mw: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("p_min_mw", "p_max_mw"))
        return self


class Losses(Section):
    """Per unit, the loss is `[P, 1] b [P, 1]`. The last row and column may be left out."""

    base_mva: Positive = 100
    b: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _symmetric(self) -> Self:
        if any(len(row) != len(self.b) for row in self.b):
            raise ValueError(f"b must be square: each of its {len(self.b)} rows needs {len(self.b)} entries")
        b = np.array(self.b)
        if (uneven := abs(b - b.T)).max() > _SYMMETRY_TOLERANCE * abs(b).max():
            row, column = np.unravel_index(uneven.argmax(), b.shape)
            raise ValueError(f"b must be symmetric, but row {row + 1}, column {column + 1} differs from its mirror")
        return self


class Reactive(Section):
    """Tsang's reactive dispatch, which runs with every method on a network."""

    enabled: StrictBool = True
    """Without it, generators hold their voltage set points."""
    damping: Annotated[float, Field(strict=True, gt=0, le=1)] = 0.5
    """The share of each correction that is applied."""
    vm_min_pu: Voltage | None = None
    """At the generators' buses, in place of the network's own limits."""
    vm_max_pu: Voltage | None = None
    limits_from_iteration: Annotated[int, Field(strict=True, ge=1, le=100)] = 3

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_order(self, ("vm_min_pu", "vm_max_pu"))
        if not self.enabled and (unused := sorted(self.model_fields_set - {"enabled"})):
            raise ValueError(f"{unused[0]} has no effect with enabled = false")
        return self


class DispatchCase(CaseSpec):
    demands_mw: tuple[NonNegative, ...] = ()
    """A network's loads are scaled to each; by default they stand as they are."""
    method: DispatchMethod | None = None
    """Default: dopazo on a network, b-matrix with `losses`, else lossless."""
    units: tuple[UnitRow, ...] = ()
    losses: Losses | None = None
    network: CaseNetwork | None = None
    costs: tuple[CostRow, ...] = ()
    reactive: Reactive = Reactive()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.units) == (self.network is not None):
            raise ValueError("give either units or a network")
        foreign = {"costs", "reactive"} if self.units else {"losses"}
        if given := sorted(foreign & self.model_fields_set):
            raise ValueError(f"{given[0]}: belongs with {'a network' if self.units else 'units'}")
        if self.units and self.method not in (None, *self.methods):
            raise ValueError(f"method: {self.method} needs {'losses' if self.method == 'b-matrix' else 'a network'}")
        if self.losses and len(self.losses.b) - (count := len(self.units)) not in (0, 1):
            raise ValueError(f"losses.b: has {len(self.losses.b)} rows; {count} units need {count} or {count + 1}")
        return self

    @property
    def methods(self) -> tuple[DispatchMethod, ...]:
        """Those that its data allow, the default first."""
        if self.network:
            return "dopazo", "simplified", "b-matrix", "lossless"
        return ("b-matrix", "lossless") if self.losses else ("lossless",)

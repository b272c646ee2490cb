"""The settings of local controllers, as a technician dials them in. Volts are on a base of 120 V at rated voltage."""

from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from network.model.controllers import Sensed
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Bus, Name, Number, Positive, refuse

BASE_V = 120
MAX_STAGES = 1000
Volts = Annotated[float, Field(ge=BASE_V / 2, le=BASE_V * 1.5)]
Compensation = Annotated[float, Field(ge=-BASE_V, le=BASE_V)]
Delay = Annotated[float, Field(ge=0, le=3600)]


class Stage(Section):
    """Its thresholds are in kvar, amperes or volts, as its controller senses."""

    kvar: Positive
    on: Number
    off: Number


class BankController(Section):
    """Stages close in their order and open in the reverse one.

    A stage closes above `on` and opens below `off`; under voltage control it closes below `on` and opens above `off`.
    """

    kind: Literal["bank"] = "bank"
    device: Name  # "new bank at 30", or an installed bank's name
    sensed: Sensed
    branch: Name | None = None  # at the bank's bus: the vars that it brings there, or its current there
    base_kvar: Number = 0  # on with every stage open; negative for a reactor, whose steps the stages take out
    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=MAX_STAGES)]
    delay_s: Delay = 30

    @property
    def sizes_kvar(self) -> list[float]:
        """With no stage closed, with one, and so on."""
        sizes = [self.base_kvar]
        for stage in self.stages:
            sizes.append(round(sizes[-1] + stage.kvar, 6))
        return sizes

    @model_validator(mode="after")
    def _switch_in_order(self) -> Self:
        by_voltage, faults = self.sensed == "voltage", []
        sign, beyond, short = (-1, "below", "above") if by_voltage else (1, "above", "below")
        if by_voltage != (self.branch is None):
            faults.append(
                "branch: voltage control needs none"
                if by_voltage
                else f"branch: missing; name the one whose {self.sensed} it senses"
            )
        for number, stage in enumerate(self.stages, start=1):
            if sign * stage.on <= sign * stage.off:
                faults.append(f"stages[{number}]: on ({stage.on:g}) must be {beyond} off ({stage.off:g})")
        for number, (first, second) in enumerate(pairwise(self.stages), start=2):
            if sign * second.on < sign * first.on or sign * second.off < sign * first.off:
                faults.append(f"stages[{number}]: its thresholds cannot be {short} those of the stage before")
        refuse(faults)
        return self


class TapController(Section):
    """It steps while the voltage on the side of the loads, less the compensation, is outside the band.

    The compensation is `(ldc_r_v + j ldc_x_v) I / ct_primary_a`, with `I` the current towards the loads.
    """

    kind: Literal["tap"] = "tap"
    device: Name  # "trafo 0" or "regulator 5-6"; transformers that move with it have no controller of their own
    bus: Bus | None = None  # where it senses; this follows from the device, and is checked where it is given
    set_point_v: Volts
    band_v: Positive  # its whole width
    ldc_r_v: Compensation = 0
    ldc_x_v: Compensation = 0
    ct_primary_a: Positive | None = None
    delay_s: Delay = 60

    @model_validator(mode="after")
    def _have_a_current(self) -> Self:
        if self.ct_primary_a is None and (self.ldc_r_v or self.ldc_x_v):
            raise ValueError("ct_primary_a: missing; line-drop compensation is in volts at that current")
        return self


class VoltVarPoint(Section):
    vm_pu: Annotated[float, Field(ge=0.5, le=1.5)]
    q_kvar: Number  # supplied


class InverterController(Section):
    """A fixed power factor, or a volt-var curve that is linear between its points. Active power comes first."""

    kind: Literal["inverter"] = "inverter"
    device: Name  # "generator at 18"
    power_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    vars: Literal["supply", "absorb"] | None = None  # needed below a power factor of 1
    volt_var: Annotated[tuple[VoltVarPoint, ...], Field(max_length=20)] = ()
    p_limit_kw: Amount | None = None  # It is curtailed above this.

    @model_validator(mode="after")
    def _have_one_mode(self) -> Self:
        faults = []
        if (self.power_factor is None) == (not self.volt_var):
            faults.append("give either power_factor or volt_var")
        elif (self.vars is None) == (self.power_factor is not None and self.power_factor < 1):
            faults.append('vars: give "supply" or "absorb" with a power_factor below 1, and only then')
        if len(self.volt_var) == 1:
            faults.append("volt_var: a curve needs at least two points")
        if any(low.vm_pu >= high.vm_pu or low.q_kvar < high.q_kvar for low, high in pairwise(self.volt_var)):
            faults.append("volt_var: from point to point, vm_pu must rise and q_kvar must not")
        refuse(faults)
        return self


def _kind(given: object) -> object:
    return given.get("kind") if isinstance(given, dict) else getattr(given, "kind", None)


Controller = Annotated[
    Annotated[BankController, Tag("bank")]
    | Annotated[TapController, Tag("tap")]
    | Annotated[InverterController, Tag("inverter")],
    Discriminator(_kind),
]
Own = TypeVar("Own", BankController, TapController, InverterController)  # one kind of controller

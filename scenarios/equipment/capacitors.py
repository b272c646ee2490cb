"""The `[capacitors]` and `[[installed_banks]]` sections."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from network.errors import suggestion
from network.model import Network
from network.model.multiphase import GROUND, MultiphaseNetwork
from network.model.phases import Connection
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Bus, CandidateBuses, Name, as_labelled, refuse, repeated
from scenarios.equipment.step_tables import step_tables

MAX_MODULES = 1000
MAX_CATALOGUE = 200
_SAME_STEP = 1e-5  # relative; OpenDSS adds about a millionth to a capacitor's admittance
Kvar = Annotated[float, Field(ge=0.001, le=1e7)]
Prices = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_MODULES)]
BankModel = Literal["constant-impedance", "constant-power"]


class NamedBank(Section):
    """A bank that is sold as a whole."""

    name: Name
    """As the supplier calls it."""
    cost: Amount
    """Its price, installed."""
    kvar: Kvar | None = None
    """The size of a fixed bank, which is always on."""
    steps_kvar: Annotated[tuple[Kvar, ...], Field(min_length=1, max_length=24)] | None = None
    """The steps of a switched bank. Each can be on or off at each level."""

    @model_validator(mode="after")
    def _be_fixed_or_switched(self) -> Self:
        if (self.kvar is None) == (self.steps_kvar is None):
            raise ValueError("give either kvar (a fixed bank) or steps_kvar (a switched one)")
        return self


class Capacitors(CandidateBuses):
    """The banks that can be bought: either equal modules with price lists, or a `catalogue` of named banks."""

    max_sites: Annotated[int, Field(ge=0)] | None = None
    """The most buses that may get new banks."""
    max_kvar_per_bus: Amount | None = None
    """The most new kvar at a bus. For modules it defaults to the length of `fixed_cost`."""
    model: BankModel = "constant-impedance"
    """A real bank's output goes with V²; "constant-power" holds it at its rating."""
    connection: Connection | None = None
    """On an unbalanced network: by default "wye", grounded, and "delta" on three wires. One phase goes to ground."""
    module_kvar: Kvar | None = None
    """The size of a module."""
    fixed_cost: Prices | None = None
    """The price of a fixed bank of 1, 2, ... modules. A bus's smallest count over the levels is its fixed bank."""
    switched_cost: Prices | None = None
    """The same for switched banks. Leave it out to allow fixed banks only."""
    switching: Literal["stepped", "on-off"] = "stepped"
    """The switched modules are one bank ("stepped"), or each step between distinct counts is a bank ("on-off")."""
    catalogue: Annotated[tuple[NamedBank, ...], Field(max_length=MAX_CATALOGUE)] = ()
    """Named banks, in place of modules. A bus gets the cheapest set of them that can give its kvar at every level."""
    max_banks_per_bus: Annotated[int, Field(ge=1, le=MAX_MODULES)] | None = None
    """How many named banks may stand in parallel. By default, as many as `max_kvar_per_bus` allows; without it, 1."""

    @property
    def max_modules(self) -> int:
        return _max_modules(self.max_kvar_per_bus, self.module_kvar, self.fixed_cost)

    @field_validator("fixed_cost", "switched_cost")
    @classmethod
    def _price_every_size(cls, prices: tuple[float, ...] | None, info: ValidationInfo) -> tuple[float, ...] | None:
        """Apart from the section's other checks, which a faulty bus would hold back."""
        if prices is None or "max_kvar_per_bus" not in info.data or not (module := info.data.get("module_kvar")):
            return prices
        most_kvar = info.data["max_kvar_per_bus"]
        if len(prices) < (most := _max_modules(most_kvar, module, info.data.get("fixed_cost"))):
            needs = f"max_kvar_per_bus ({most_kvar:g}) allows" if most_kvar else "fixed_cost goes up to"
            raise ValueError(
                f"is too short: it has {len(prices)} prices, but {needs} {most} modules;"
                f" add prices or {'lower' if most_kvar else 'set'} max_kvar_per_bus"
            )
        return prices

    @model_validator(mode="after")
    def _be_buildable(self, info: ValidationInfo) -> Self:
        faults = self._catalogue_faults() if self.catalogue else self._module_faults()
        refuse(faults + (self.faults(info.context) if isinstance(info.context, Network) else []))
        return self

    def _catalogue_faults(self) -> list[str]:
        given = [key for key in ("module_kvar", "fixed_cost", "switched_cost") if getattr(self, key) is not None]
        given += ["switching"] if self.switching != "stepped" else []
        faults = [f"{key} is for modules, and cannot stand beside a catalogue" for key in given]
        return faults + repeated("catalogue: bank", (bank.name for bank in self.catalogue))

    def _module_faults(self) -> list[str]:
        if self.module_kvar is None or self.fixed_cost is None:
            return ["give module_kvar and fixed_cost, or a catalogue"]
        faults = ["max_banks_per_bus is for a catalogue; for modules use max_kvar_per_bus"] * bool(
            self.max_banks_per_bus
        )
        if self.max_kvar_per_bus and not self.max_modules:
            faults.append(
                f"max_kvar_per_bus ({self.max_kvar_per_bus:g}) is below one module ({self.module_kvar:g} kvar)"
            )
        return faults


def _max_modules(most_kvar: float | None, module_kvar: float | None, fixed_cost: tuple[float, ...] | None) -> int:
    return len(fixed_cost or ()) if most_kvar is None or module_kvar is None else int(most_kvar / module_kvar + 1e-9)


class InstalledBank(Section):
    """A bank that is already there. Its steps are chosen for each level at no cost."""

    shunt: Name | None = None
    """A shunt of the network, such as "shunt 0" or "Capacitor.c83", in place of `bus` and `step_kvar`."""
    bus: Bus | None = None
    """Where a bank stands that the network does not list. It follows `capacitors.model`."""
    step_kvar: Kvar | None = None
    """The size of each of its steps."""
    steps: Annotated[int, Field(ge=1, le=MAX_MODULES)] | None = None
    """How many steps it has. By default a shunt's own number, else 1."""

    @field_validator("shunt")
    @classmethod
    def _name_it_as_a_script_does(cls, name: str | None, info: ValidationInfo) -> str | None:
        return as_labelled(name, "capacitor", info)

    @property
    def shunt_label(self) -> str | None:
        return f"shunt {self.shunt}" if self.shunt and self.shunt.isdigit() else self.shunt

    @model_validator(mode="after")
    def _be_somewhere(self, info: ValidationInfo) -> Self:
        described = [self.bus is not None, self.step_kvar is not None]
        if any(described) if self.shunt else not all(described):
            raise ValueError("give either shunt, or bus and step_kvar")
        network, label = info.context, self.shunt_label
        if label and isinstance(network, Network) and label not in network.shunts.label:
            raise ValueError(f"{network.name} has no {label!r} in service{suggestion(label, network.shunts.label)}")
        if label and isinstance(network, MultiphaseNetwork):
            _check_switchable(network, label, self.steps)
        if label and isinstance(network, Network):
            table = step_tables(network).get(label)
            own = table.max_step if table else network.shunts.max_step[network.shunts.label.index(label)]
            if not self.steps and own > MAX_MODULES:
                raise ValueError(f"{label} has {own:,} steps, and a plan can switch {MAX_MODULES:,}; give steps")
            if table:
                table.up_to(self.steps)
        return self


def _check_switchable(network: MultiphaseNetwork, label: str, steps: int | None) -> None:
    """A plan switches equal steps at a port. Any other shunt would be priced as something that it is not."""
    row = network.shunts.label.index(label)
    shunt, own = network.circuit.shunts[row], int(network.shunts.max_step[row])
    if steps and steps > own:
        raise ValueError(f"steps: {label} has only {own}")
    legs = network.legs_of(shunt.port)
    base_kv2 = network.vn_kv[network.shunts.node[row]] ** 2 / (3 if shunt.port.connection == "wye" else 1)
    nodes = np.setdiff1d([*shunt.nodes, *np.ravel(legs)], GROUND)
    across = np.array([1.0 * (nodes == start) - (nodes == end) for start, end in legs])
    step = network.shunts.y_step[row] / len(legs) / base_kv2 * (across.T @ across)
    joined = 1.0 * (shunt.nodes[:, None] == nodes)
    if abs(joined.T @ shunt.y @ joined - np.arange(own + 1)[:, None, None] * step).max() > _SAME_STEP * abs(step).max():
        raise ValueError(
            f"{label} is not a bank of equal steps in grounded wye or in delta, so a plan cannot switch it;"
            " leave it to its own control"
        )

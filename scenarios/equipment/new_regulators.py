"""The `[new_regulators]` section."""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from network.model import Network
from network.model.multiphase import GROUND, MultiphaseNetwork
from network.model.phases import phase_counts
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Name, Positive, refuse, repeated
from scenarios.equipment.branches import AllOrBranches, end_nodes, is_line, is_primary_line, rows_of
from scenarios.equipment.capacitors import MAX_CATALOGUE
from scenarios.equipment.voltage_control import RegulatorSteps, VoltageControl

_MOST_UNITS = 200


class RegulatorUnit(RegulatorSteps):
    """A line regulator that can be bought. It is taken as ideal, and moves all phases together."""

    name: Name
    """As the supplier calls it."""
    cost: Amount
    """Its price, installed."""
    max_i_a: Positive | None = None
    """Its rated current, which then limits that of its line. By default it has none."""


class NewRegulators(Section):
    """Line regulators to site, at most one a line."""

    branches: AllOrBranches = "all"
    """The candidates: labels, or "all" for every line at the primary voltage; if unbalanced, every three-phase one."""
    max_units: Annotated[int, Field(ge=0, le=_MOST_UNITS)] = 1
    """The most that may be bought."""
    cost: Amount | None = None
    """In place of a catalogue: the price of a unit without a rating, with 16 steps of 0.625 % each way."""
    catalogue: Annotated[tuple[RegulatorUnit, ...], Field(max_length=MAX_CATALOGUE)] = ()
    """The units on offer."""

    @model_validator(mode="after")
    def _have_one_kind_of_price(self) -> Self:
        faults = repeated("catalogue: unit", (unit.name for unit in self.catalogue))
        if (self.cost is None) == (not self.catalogue):
            faults.append("give a cost or a catalogue" + ", not both" * bool(self.catalogue))
        refuse(faults)
        return self

    @property
    def units(self) -> tuple[RegulatorUnit, ...]:
        return self.catalogue or (RegulatorUnit(name="regulator", cost=self.cost or 0),)

    def sites(self, network: Network, controls: tuple[VoltageControl, ...], faults: list[str]) -> tuple[int, ...]:
        """Rows of the network's branches. What is wrong with the list is added to `faults`."""
        place = "new_regulators.branches"
        if self.branches != "all":
            rows = rows_of(network, self.branches, place, faults)
            faults += [f"{place}: {cause}" for row in rows if (cause := why_no_site(network, controls, row))]
            return tuple(rows)
        suits = is_primary_line(network)
        suits[[control.branch for control in controls]] = False
        if isinstance(network, MultiphaseNetwork):
            suits &= (phase_counts(network)[end_nodes(network)] == 3).all(axis=0)
        if not suits.any():
            faults.append(f"{place}: {network.name} has no line at the primary voltage that could take one; list some")
        return tuple(np.flatnonzero(suits).tolist())


def why_no_site(network: Network, controls: tuple[VoltageControl, ...], row: int) -> str | None:
    label = network.branches.label[row]
    if taken := [control.name for control in controls if control.branch == row and control.tap_row is None]:
        return f"{label} has {taken[0]} already"
    return None if is_line(network)[row] else f"{label} is not a line between two buses"


class SitedRegulator(NamedTuple):
    control: VoltageControl
    max_i_a: float | None


def sited(network: Network, unit: RegulatorUnit, branch: int, end: int) -> SitedRegulator:
    name = f"new regulator on {network.branches.label[branch]}"
    return SitedRegulator(unit.at(name, branch, end), unit.max_i_a)


def rated_for(network: Network, regulator: SitedRegulator) -> Network:
    """With its line's rating cut to the regulator's own."""
    if regulator.max_i_a is None:
        return network
    branches, row = network.branches, regulator.control.branch
    max_i = np.array([branches.max_i_from, branches.max_i_to])
    rating = regulator.max_i_a * math.sqrt(3) * network.vn_kv[branches.from_node[row]] / 1e3
    max_i[:, row] = np.minimum(max_i[:, row], rating)
    network = replace(network, branches=replace(branches, max_i_from=max_i[0], max_i_to=max_i[1]))
    if isinstance(network, MultiphaseNetwork) and not (line := network.circuit.branches[row]).rated.any():
        on_a_phase = (line.nodes != GROUND) & (network.circuit.nodes.phase[line.nodes] <= 3)
        elements = list(network.circuit.branches)
        elements[row] = line._replace(rated=on_a_phase & (line.terminal == 0))
        return replace(network, circuit=replace(network.circuit, branches=tuple(elements)))
    return network

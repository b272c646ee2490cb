"""The `[reconductoring]` section."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from network.model import Network
from network.model.changes import Conductor
from network.model.multiphase import MultiphaseNetwork
from scenarios.documents.document import Section
from scenarios.documents.fields import Amount, Name, Positive, refuse, repeated
from scenarios.equipment.branches import (
    AS_IT_IS,
    LABELS_SCHEMA,
    AllOrBranches,
    is_line,
    is_primary_line,
    labels_in,
    rows_of,
)
from scenarios.equipment.capacitors import MAX_CATALOGUE
from scenarios.equipment.stretches import Stretch, runs_of

OhmsPerKm = Annotated[float, Field(ge=0, le=1000)]


def _stretches(given: object) -> str | tuple[tuple[str, ...], ...]:
    if isinstance(given, str) and given in ("runs", "branches"):
        return given
    if not isinstance(given, list | tuple) or not all(isinstance(one, list | tuple) and one for one in given):
        raise ValueError(f'must be "runs", "branches", or a list of lists of labels, not {repr(given)[:60]}')
    return tuple(map(labels_in, given))


Stretches = Annotated[
    Literal["runs", "branches"] | tuple[tuple[str, ...], ...],
    PlainValidator(_stretches),
    AS_IT_IS,
    WithJsonSchema({"anyOf": [{"enum": ["runs", "branches"]}, {"type": "array", "items": LABELS_SCHEMA}]}),
]


class OfferedConductor(Section):
    """A conductor or cable that can be strung, as it would be on these poles."""

    name: Name
    """As the supplier calls it."""
    r_ohm_per_km: Annotated[float, Field(gt=0, le=1000)]
    """Positive-sequence resistance."""
    x_ohm_per_km: OhmsPerKm
    """Positive-sequence reactance."""
    max_i_a: Positive
    """Its rated current."""
    cost_per_km: Amount
    """The price of a kilometre of line, strung."""
    c_nf_per_km: Annotated[float, Field(ge=0, le=1e5)] | None = None
    """Positive-sequence capacitance. By default a line keeps its own."""
    r0_ohm_per_km: OhmsPerKm | None = None
    """Zero-sequence resistance, for an unbalanced network. By default a line keeps the coupling of its phases."""
    x0_ohm_per_km: OhmsPerKm | None = None
    """Zero-sequence reactance, likewise."""

    @model_validator(mode="after")
    def _have_a_whole_zero_sequence(self) -> Self:
        if (self.r0_ohm_per_km is None) != (self.x0_ohm_per_km is None):
            raise ValueError("give both r0_ohm_per_km and x0_ohm_per_km, or neither")
        return self

    @property
    def conductor(self) -> Conductor:
        return Conductor(**self.model_dump(exclude={"cost_per_km"}, exclude_none=True))


class Reconductoring(Section):
    """Lines that may get another conductor. The network must give their lengths."""

    branches: AllOrBranches = "all"
    """The candidates: labels, or "all" for every line at the primary voltage."""
    stretches: Stretches = "runs"
    """What a crew strings in one job: "runs" of one conductor between junctions, "branches" alone, or your lists."""
    cost_per_stretch: Amount = 0
    """The price of each job, beside that of its kilometres."""
    min_length_km: Amount = 0
    """Shorter stretches are not offered."""
    catalogue: Annotated[tuple[OfferedConductor, ...], Field(min_length=1, max_length=MAX_CATALOGUE)]
    """The conductors on offer."""

    @model_validator(mode="after")
    def _list_each_once(self) -> Self:
        faults = repeated("catalogue: conductor", (one.name for one in self.catalogue))
        if self.branches != "all" and not isinstance(self.stretches, str):
            faults.append("the lists under stretches are the candidates, so leave branches out")
        refuse(faults)
        return self

    def offered(self, network: Network, faults: list[str]) -> tuple[Stretch, ...]:
        """What is wrong is added to `faults`."""
        length = network.branches.length_km
        if not (length > 0).any():
            faults.append(
                f"reconductoring: needs the lengths of lines, and {network.name} gives none; {_remedy(network)}"
            )
            return ()
        if not isinstance(self.stretches, str):
            found = [_listed(network, labels, "stretches", faults) for labels in self.stretches]
            twice = (network.branches.label[row] for stretch in found for row in stretch)
            faults += repeated("reconductoring.stretches:", twice)
        else:
            everywhere = tuple(np.flatnonzero(is_primary_line(network) & (length > 0)).tolist())
            rows = everywhere if self.branches == "all" else _listed(network, self.branches, "branches", faults)
            found = runs_of(network, rows) if self.stretches == "runs" else [(row,) for row in rows]
        if not faults and found and (longest := max(length[list(one)].sum() for one in found)) < self.min_length_km:
            faults.append(f"reconductoring.min_length_km: no stretch is that long; the longest has {longest:.4g} km")
        return tuple(one for one in found if length[list(one)].sum() >= self.min_length_km)


def _remedy(network: Network) -> str:
    if isinstance(network, MultiphaseNetwork):
        return "give its lines a length and units, such as units=kft"
    return "a feeder table can have a column length_km, and a pandapower net has one, but a MATPOWER case has not"


def why_not_strung(network: Network, row: int) -> str | None:
    label = network.branches.label[row]
    if not is_line(network)[row]:
        return f"{label} is not a line between two buses"
    return None if network.branches.length_km[row] > 0 else f"{network.name} gives no length for {label}"


def _listed(network: Network, labels: tuple[str, ...], key: str, faults: list[str]) -> Stretch:
    rows = rows_of(network, labels, place := f"reconductoring.{key}", faults)
    causes = {row: why_not_strung(network, row) for row in rows}
    faults += [f"{place}: {cause}" for cause in causes.values() if cause]
    return tuple(row for row in rows if not causes[row])

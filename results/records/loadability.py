"""What a loadability study finds. Demand is counted at rated voltage throughout."""

from typing import Literal

from network.model import BusId
from results.records.margin import Margin
from scenarios.documents.document import Section

EventKind = Literal["q-max", "q-min", "back-off", "unit", "voltage-limit", "rating", "p-limit"]


class Event(Section):
    """Something that happens on the way to the nose."""

    load_mw: float
    factor: float
    kind: EventKind
    text: str


class Curves(Section):
    """The PV curves. A unit's start shows as two points at one load."""

    load_mw: tuple[float, ...]
    vm_pu: tuple[tuple[float, ...] | None, ...]
    """One curve for each bus; none where it is not supplied."""
    nose: int
    """The index of the point of collapse. Later points are unstable."""


class LoadabilityBus(Section):
    bus: BusId
    vm_pu: float | None
    va_degree: float | None
    load_mw: float
    factor: float | None
    """None where no load grows."""


class LoadabilityMachine(Section):
    """All the machines of one bus together."""

    label: str
    vm_pu: float
    p_mw: float
    q_mvar: float
    state: Literal["holding", "q-max", "q-min"]
    units: int | None = None
    """In service, for a plant."""


class Loadability(Section):
    """The state at the highest load."""

    format: int = 1
    name: str
    method: str
    objective: float
    """The highest load in MW."""
    base_load_mw: float
    buses: tuple[LoadabilityBus, ...]
    machines: tuple[LoadabilityMachine, ...]
    binding: tuple[str, ...] = ()
    """The limits that stop an OPF."""
    collapse: Margin | None = None
    events: tuple[Event, ...] = ()
    curves: Curves | None = None
    notes: tuple[str, ...] = ()

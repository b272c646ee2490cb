"""The kinds of value that sections share. Buses are checked against the network given as the validation context."""

from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from network.arrays import Bools, Floats
from network.model import UNSUPPLIED, BusId, Network
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import is_primary, phase_counts
from scenarios.documents.document import Section, Value

_HUGE = 1e15  # keeps every later product finite
_ONE_BUS = {"type": ["integer", "string"]}
_BUS_LIST = {"type": "array", "items": _ONE_BUS}
_FAULTS_SHOWN = 20

Number = Annotated[float, Field(ge=-_HUGE, le=_HUGE)]
Amount = Annotated[float, Field(ge=0, le=_HUGE)]
Positive = Annotated[float, Field(gt=0, le=_HUGE)]
Name = Annotated[
    str,
    Field(min_length=1, max_length=300),
    BeforeValidator(lambda name: str(name) if type(name) is int else name),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": 300}),
]
_SAME_KV = 1e-3  # relative; a rated voltage is typed to three or four digits


def refuse(faults: Iterable[str]) -> None:
    """Raise these faults, if there are any, from a validator. Each becomes a line of its own."""
    if listed := list(faults):
        more = [f"and {len(listed) - _FAULTS_SHOWN} more such faults"] if len(listed) > _FAULTS_SHOWN else []
        raise ValueError("\n".join(listed[:_FAULTS_SHOWN] + more))


def repeated(kind: str, names: Iterable[object]) -> list[str]:
    return [f"{kind} {name} is listed {count} times" for name, count in Counter(names).items() if count > 1]


def _bus(given: Value, info: ValidationInfo, *, supplied: bool = True) -> BusId:
    is_whole = isinstance(given, Integral) or (isinstance(given, float | np.floating) and given.is_integer())
    if is_whole and not isinstance(given, bool):
        given = int(given)
    elif not isinstance(given, str):
        raise ValueError(f"a bus is a whole number or a name, not {repr(given)[:60]}")
    if not isinstance(network := info.context, Network):
        return given
    if isinstance(network, MultiphaseNetwork) and isinstance(given, str):
        given = given.lower()  # as OpenDSS keeps it
    try:
        if supplied:
            node = network.node_of(given)
            if isinstance(network, MultiphaseNetwork) and not network.phases_at(node):
                raise LookupError(f"bus {given} of {network.name} has only a neutral, and no phase to connect to")
        return network.bus_ids[network.bus_row(given)]
    except LookupError as error:
        raise ValueError(str(error)) from None


def _buses(given: object, info: ValidationInfo, *, supplied: bool = True) -> tuple[BusId, ...]:
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise ValueError(f"must be a list of buses, not {repr(given)[:60]}")
    found, faults = [], []
    for bus in given:
        try:
            found.append(_bus(bus, info, supplied=supplied))
        except ValueError as error:
            faults.append(str(error))
    refuse(faults + repeated("bus", found))
    return tuple(found)


def _all_or_buses(given: object, info: ValidationInfo) -> str | tuple[BusId, ...]:
    if not isinstance(given, str):
        return _buses(given, info)
    if given.strip().lower() != "all":
        raise ValueError(f'must be "all" or a list of buses, not {repr(given)[:60]}')
    return "all"


_AS_IT_IS = PlainSerializer(lambda value: value)
Bus = Annotated[BusId, PlainValidator(_bus), _AS_IT_IS, WithJsonSchema(_ONE_BUS)]
BusList = Annotated[
    tuple[BusId, ...],
    PlainValidator(lambda given, info: _buses(given, info, supplied=False)),
    _AS_IT_IS,
    WithJsonSchema(_BUS_LIST),
]
AllOrBuses = Annotated[
    Literal["all"] | tuple[BusId, ...],
    PlainValidator(_all_or_buses),
    _AS_IT_IS,
    WithJsonSchema({"anyOf": [{"const": "all"}, _BUS_LIST]}),
]
Positives = Annotated[
    tuple[Positive, ...],
    BeforeValidator(
        lambda given: [given] if np.isscalar(given) else given, json_schema_input_type=Positive | tuple[Positive, ...]
    ),
]


def as_labelled(name: str | None, kind: str, info: ValidationInfo) -> str | None:
    """OpenDSS ignores letter case, and its users leave out an element's `kind` where that is plain."""
    if name is None or not isinstance(info.context, MultiphaseNetwork):
        return name
    return name.lower() if "." in name else f"{kind}.{name.lower()}"


def rated_at(vn_kv: Floats, voltages_kv: Sequence[float]) -> Bools:
    """For each of `vn_kv`, whether it is one of these voltages as a user types them."""
    return np.asarray(np.isclose(vn_kv[:, None], voltages_kv, rtol=_SAME_KV).any(axis=1))


def unknown_voltages(network: Network, voltages_kv: Sequence[float]) -> list[str]:
    known = ", ".join(dict.fromkeys(f"{kv:g}" for kv in sorted(set(network.vn_kv.tolist()))))
    unknown = (kv for kv in voltages_kv if not rated_at(network.vn_kv, [kv]).any())
    return [f"voltage_kv: {network.name} has no bus at {kv:g} kV (it has {known} kV)" for kv in unknown]


class CandidateBuses(Section):
    """Where new equipment may stand."""

    buses: AllOrBuses = "all"
    """The candidates: a list, or "all" for every supplied bus; if unbalanced, every three-phase primary one."""
    voltage_kv: Positives = ()
    """Keep only the candidates at this rated voltage, or at one of a list."""
    exclude: BusList = ()
    """Buses to leave out."""
    laterals: bool | None = None
    """With true, "all" also has an unbalanced network's buses of one or two phases."""

    def allowed(self, network: Network) -> tuple[BusId, ...]:
        buses, excluded = network.buses, set(self.exclude)
        keep = buses.node != UNSUPPLIED
        if self.voltage_kv:
            keep &= rated_at(network.vn_kv[buses.node], self.voltage_kv)
        if isinstance(network, MultiphaseNetwork) and self.buses == "all":
            keep &= phase_counts(network)[buses.node] >= (1 if self.laterals else 3)
            if not self.voltage_kv:
                keep &= is_primary(network)[buses.node]
        listed = buses.id if self.buses == "all" else self.buses
        return tuple(bus for bus in listed if keep[network.bus_row(bus)] and bus not in excluded)

    def sites(self, network: Network) -> tuple[BusId, ...]:
        """The buses that are searched. Of "all", that is one of each fused group, and none that a source holds."""
        if self.buses != "all":
            return self.allowed(network)
        first: dict[int, BusId] = {}
        for bus in self.allowed(network):
            first.setdefault(network.node_of(bus), bus)
        return tuple(bus for node, bus in first.items() if node not in network.sources.node)

    def faults(self, network: Network) -> list[str]:
        if unknown := unknown_voltages(network, self.voltage_kv):
            return unknown
        if self.laterals is not None and self.buses != "all":
            return ['laterals is for buses = "all"; a list can name buses of any number of phases']
        if self.buses and not self.sites(network):
            narrowed = isinstance(network, MultiphaseNetwork) and self.buses == "all" and not self.laterals
            hint = "; laterals = true adds the buses of one or two phases" * narrowed
            return [f"no candidate bus is left after voltage_kv and exclude{hint}"]
        return []

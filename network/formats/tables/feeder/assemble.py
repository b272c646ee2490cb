"""The network of a feeder table's lines and of what stands at its buses."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from network.formats.labels import distinct_labels
from network.formats.tables.feeder.elements import AtBus, Line
from network.model import DEMAND, GENERATION, Branches, Buses, BusId, Loads, Network, Shunts, Sources, Switchgear


def assemble(
    name: str,
    lines: Sequence[Line],
    at_buses: Sequence[AtBus],
    node: Mapping[BusId, int],
    substations: Sequence[BusId],
    kv: float,
) -> Network:
    """Per unit on 1 MVA: ohms are divided by kV², and a rating in amperes becomes its MVA at rated voltage."""
    lines = sorted(lines, key=lambda line: (node[line.to_bus], node[line.from_bus], line.z_ohm.real, line.z_ohm.imag))
    labels = distinct_labels(line.name for line in lines)
    closed = np.array([line.closed for line in lines], bool)
    rating = np.array([min(line.max_i_a * kv * 3**0.5, line.max_s_kva) for line in lines]) / 1e3
    charging = np.array([complex(0, line.b_siemens * kv**2 / 2) for line in lines])
    branches = Branches(
        label=labels,
        from_node=np.array([node[line.from_bus] for line in lines]),
        to_node=np.array([node[line.to_bus] for line in lines]),
        z=np.array([line.z_ohm for line in lines]) / kv**2,
        y_from=charging,
        y_to=charging,
        max_i_from=rating,
        max_i_to=rating,
        length_km=np.array([line.length_km for line in lines]),
    )
    ties = branches.take(~closed)
    at_buses = sorted(at_buses, key=lambda one: node[one.bus])
    demand = _sums((one.bus, one.load_kva) for one in at_buses if one.load_kva is not None)
    supply = _sums((one.bus, -one.generation_kva) for one in at_buses if one.generation_kva)
    shunts = _sums((one.bus, one.shunt_kva) for one in at_buses if one.shunt_kva)
    x, y = np.full((2, len(node)), np.nan)
    for one in (one for one in at_buses if np.isfinite(one.x + one.y)):
        x[node[one.bus]], y[node[one.bus]] = one.x, one.y
    sources = ("substation",) if len(substations) == 1 else tuple(f"substation {bus}" for bus in substations)
    return Network(
        name,
        np.full(len(node), kv),
        Buses(tuple(node), np.arange(len(node)), x=x, y=y),
        branches.take(closed),
        Sources(sources, np.array([node[bus] for bus in substations])),
        Loads(
            label=(*(f"load {bus}" for bus in demand), *(f"generation {bus}" for bus in supply)),
            node=np.array([node[bus] for bus in (*demand, *supply)]),
            s_power=np.array([*demand.values(), *supply.values()]) / 1e3,
            role=np.repeat([DEMAND, GENERATION], [len(demand), len(supply)]),
        ),
        Shunts(
            tuple(f"shunt {bus}" for bus in shunts),
            np.array([node[bus] for bus in shunts]),
            np.array(list(shunts.values())) / 1e3,
        ),
        open_branches=ties.label,
        switchgear=Switchgear(ties),
    )


def _sums(powers: Iterable[tuple[BusId, complex]]) -> dict[BusId, complex]:
    sums: dict[BusId, complex] = {}
    for bus, power in powers:
        sums[bus] = sums.get(bus, 0) + power
    return sums

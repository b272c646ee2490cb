"""A net's switches and open branches: reading them, and setting them, with new conductors, as a plan has them."""

import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from network.formats.pandapower.circuit import Circuit, circuit_of
from network.formats.pandapower.data import Net, labels, numbers
from network.formats.pandapower.elements import ENDS, SWITCH_TYPES, elements
from network.formats.pandapower.equivalent import UNRATED
from network.model import BOTH_ENDS, FROM_END, TO_END, Branches, Network, Switchgear
from network.model.balanced import CLOSED_SWITCH_PU

_SWITCHED = ("line", "trafo")
_UNCORRECTED_CELSIUS = 20.0  # at which pandapower takes a resistance as it is given
_JOINING = ENDS | {"switch": ("bus", "element")}


def open_branches(net: Net) -> Iterator[str]:
    """Those out of service or behind an open switch, and the open switches between buses."""
    for kind in (*_SWITCHED, "trafo3w", "impedance"):
        table = net[kind]
        yield from labels(kind, table[~table.in_service.astype(bool) | _has_open_switch(net, kind)])
    yield from labels("switch", net.switch[~net.switch.closed.astype(bool) & (net.switch.et == "b")])


def _has_open_switch(net: Net, kind: str) -> np.ndarray:
    opened = net.switch[~net.switch.closed.astype(bool) & (net.switch.et == SWITCH_TYPES.get(kind))]
    return np.asarray(net[kind].index.isin(opened.element))


def switchgear_of(net: Net, circuit: Circuit) -> Switchgear:
    """On the circuit's nodes, supplied or not."""
    between = net.switch[net.switch.et == "b"]
    live = net.bus.index[net.bus.in_service.astype(bool)]
    between = between[between.bus.isin(live) & between.element.isin(live)]
    is_closed, is_ideal = between.closed.to_numpy(bool), ~(numbers(between, "z_ohm", 0) > 0)
    fusing = between[is_closed & is_ideal]
    # A node has one voltage set point, so it stays whole if several of its buses have one.
    held = Counter(circuit.node[list({*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.in_service]})])
    fusing = fusing[np.array([held[node] < 2 for node in circuit.node[fusing.bus]], bool)]
    rows = (net.bus.index.get_indexer(fusing[name]).tolist() for name in ("bus", "element"))
    ideal = between[~is_closed & is_ideal]
    start, end = (circuit.node[ideal[name]].to_numpy() for name in ("bus", "element"))
    ties = _ties(net, circuit, between.index[~is_closed & ~is_ideal]).joined(
        Branches(tuple(labels("switch", ideal)), start, end, np.full(len(ideal), CLOSED_SWITCH_PU))
    )
    plain = ("line ", "switch ")
    return Switchgear(
        ties,
        own=(*_own_switches(net), *((label, BOTH_ENDS) for label in labels("switch", between))),
        not_lines=tuple(dict.fromkeys(one for one in circuit.branches.label + ties.label if not one.startswith(plain))),
        couplers=tuple(zip(labels("switch", fusing), *rows, strict=True)),
        buses_of=tuple(_buses_of(net, pd.concat([fusing.bus, fusing.element]))),
    )


def _ties(net: Net, circuit: Circuit, switches: pd.Index) -> Branches:
    """Open lines and transformers, and these `switches`, which have an impedance, as they are when closed."""
    lines = net.line[~net.line.in_service.astype(bool) | _has_open_switch(net, "line")]
    # The data of a line that is out of service have not been checked.
    data = np.array([numbers(lines, name) for name in ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")])
    lines = lines[np.isfinite(data).all(axis=0) & (data[:2] >= 0).all(axis=0) & (numbers(lines, "parallel") >= 1)]
    trafos = net.trafo[net.trafo.in_service.astype(bool) & _has_open_switch(net, "trafo")]
    ends = {
        label: nodes
        for kind, table in (("line", lines), ("trafo", trafos), ("switch", net.switch.loc[switches]))
        for label, *nodes in zip(labels(kind, table), *(circuit.node[table[at]] for at in _JOINING[kind]), strict=True)
    }
    if not ends:
        return Branches()
    meshed = copy.copy(net)
    meshed.line = net.line.assign(in_service=net.line.in_service.astype(bool) | net.line.index.isin(lines.index))
    closing = net.switch.et.isin([SWITCH_TYPES[kind] for kind in _SWITCHED]) | net.switch.index.isin(switches)
    meshed.switch = net.switch.assign(closed=net.switch.closed.astype(bool) | closing)
    found = circuit_of(meshed).branches
    usable = np.isfinite(found.z + found.y_from + found.y_to + found.ratio)
    found = found.take(np.array([label in ends for label in found.label], bool) & usable)
    start, end = np.array([ends[label] for label in found.label], np.int64).reshape(-1, 2).T
    return replace(found, from_node=start, to_node=end)


def _own_switches(net: Net) -> Iterator[tuple[str, int]]:
    """A closed branch opens at one switch, as a crew would open it, and an open one where it is open."""
    stays_charged = not net.user_pf_options.get("neglect_open_switch_branches")
    for kind in _SWITCHED:
        table, own = net[kind], net.switch[net.switch.et == SWITCH_TYPES[kind]]
        every = set(zip(own.element.tolist(), own.bus.tolist(), strict=True))
        own = own[~own.closed.astype(bool)]
        opened = set(zip(own.element.tolist(), own.bus.tolist(), strict=True))
        columns = labels(kind, table), table.index, table.in_service, *(table[name] for name in ENDS[kind])
        for label, index, in_service, *buses in zip(*columns, strict=True):
            fitted, are_open = (
                [end for end in (FROM_END, TO_END) if (index, buses[end]) in at] for at in (every, opened)
            )
            if fitted:
                is_charged = stays_charged and in_service and len(are_open) < 2
                yield label, (are_open or fitted)[-1] if is_charged else BOTH_ENDS


def _buses_of(net: Net, fused: pd.Series) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Of each element that has a terminal at one of these buses."""
    if not len(fused):
        return
    at_one = [kind for kind, table in net.items() if isinstance(table, pd.DataFrame) and kind != "switch"]
    terminals: list[tuple[str, str, tuple[str, ...]]] = [
        (kind, "", ("bus",)) for kind in at_one if "bus" in net[kind] and "in_service" in net[kind]
    ]
    terminals += [(kind, "", names) for kind, names in _JOINING.items()]
    terminals += [("trafo3w", f" {side}", (f"{side}_bus",)) for side in ("hv", "mv", "lv")]
    for kind, winding, names in terminals:
        table = net[kind][net[kind].et == "b"] if kind == "switch" else net[kind]
        table = table[table[list(names)].isin(set(fused)).any(axis=1)]
        rows = zip(*(net.bus.index.get_indexer(table[name]).tolist() for name in names), strict=True)
        yield from zip((label + winding for label in labels(kind, table)), rows, strict=True)


def operate(net: Net, network: Network) -> None:
    """Bring the net that a network was read from to its switches' states, and give it its new conductors."""
    switches, where = network.switches, elements(network, "branches")
    for row in np.flatnonzero(switches.closed != switches.closed_in_file).tolist():
        (kind, index), closed, end = where[switches.branch[row]], bool(switches.closed[row]), switches.opens_at[row]
        if kind == "switch":
            net.switch.loc[index, "closed"] = closed
            continue
        own = (net.switch.et == SWITCH_TYPES[kind]) & (net.switch.element == index)
        if not closed and end != BOTH_ENDS:
            own &= net.switch.bus == net[kind].at[index, ENDS[kind][end]]
        net.switch.loc[own, "closed"] = closed
        net[kind].loc[index, "in_service"] = closed or bool(own.any())
    for row, conductor in network.conductors:
        index = where[row][1]
        old = net.line.loc[[index]]
        (parallel,) = numbers(old, "parallel", 1)
        values = {name: parallel * numbers(old, name, 0)[0] for name in ("c_nf_per_km", "g_us_per_km")}
        values |= {"r_ohm_per_km": conductor.r_ohm_per_km, "x_ohm_per_km": conductor.x_ohm_per_km, "df": 1}
        values["max_i_ka"] = min(conductor.max_i_a / 1e3, UNRATED)
        if conductor.c_nf_per_km is not None:
            values["c_nf_per_km"] = conductor.c_nf_per_km
        if net.user_pf_options.get("consider_line_temperature"):
            values["temperature_degree_celsius"] = _UNCORRECTED_CELSIUS
        for name, value in values.items():
            net.line[name] = numbers(net.line, name)
            net.line.loc[index, name] = value
        net.line["std_type"] = net.line.reindex(columns=["std_type"]).std_type.astype(object)
        net.line.loc[index, ["parallel", "std_type"]] = 1, None

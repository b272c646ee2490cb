"""A pandapower net with the same power flow as a network that came from elsewhere.

The element made of row `n` of a table has the index `n`, in the table that the functions here name.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandapower as pp

from network.arrays import Bools, Complexes, Floats, Ints
from network.formats.pandapower.data import Net
from network.model import GENERATION, UNSUPPLIED, BusId, Machines, Network
from network.model.changes import Changes, rebuilt

UNRATED = 99_999.0  # kA or MVA, as pandapower's own converters write it
_HIGHEST_INDEX = 1_000_000  # pandapower allocates arrays as long as the highest index


def branch_kinds(network: Network) -> np.ndarray:
    """The pandapower table of each branch."""
    branches = network.branches
    level = network.vn_kv[branches.from_node] == network.vn_kv[branches.to_node]
    plain = level & (branches.ratio == 1)
    plain[network.taps.branch] = False
    line = plain & (branches.y_from == branches.y_to)
    return np.where(plain & (branches.z == 0), "switch", np.where(line, "line", "trafo"))


def has_charging_outside(network: Network) -> Bools:
    """The branches whose admittance to ground is a shunt at each end. A transformer's own can only be inductive."""
    branches, kinds = network.branches, branch_kinds(network)
    y = branches.y_from
    magnetising = (kinds == "trafo") & (y == branches.y_to) & (y.real >= 0) & (y.imag <= 0)
    return (kinds != "line") & ~magnetising & ((y != 0) | (branches.y_to != 0))


def load_kinds(network: Network) -> np.ndarray:
    """The pandapower table of each row of `network.loads`."""
    loads = network.loads
    return np.where((loads.role == GENERATION) & (loads.s_current == 0), "sgen", "load")


def impedance_loads(network: Network) -> tuple[Ints, Ints]:
    """The loads with a constant-impedance part, and the index of the shunt that stands for each such part."""
    rows = np.flatnonzero(network.loads.s_impedance)
    return rows, len(network.shunts) + np.arange(len(rows))


def equivalent_net(network: Network) -> tuple[Net, dict[BusId, int]]:
    """The net, and the index of each bus: the user's own number where pandapower can take it."""
    net, opened = pp.create_empty_network(name=network.name), network.switches.branch[network.switches.closed == 0]
    if len(opened):
        network = rebuilt(network, Changes(open=()))
    at, indices = _add_buses(net, network)
    _add_machines(net, network, at)
    shunts = network.shunts
    rows = np.arange(len(shunts))
    _add_shunts(
        net, at[shunts.node], shunts.y_step, shunts.label, step=shunts.step, max_step=shunts.max_step, index=rows
    )
    _add_loads(net, network, at)
    _add_branches(net, network, at)
    for row, kind in zip(opened.tolist(), branch_kinds(network)[opened], strict=True):
        net[kind].loc[row, "closed" if kind == "switch" else "in_service"] = False
        charging = [f"{network.branches.label[row]} {side} end" for side in ("from", "to")]
        net.shunt.loc[net.shunt.name.isin(charging), "in_service"] = False
    if net.trafo.i0_percent.any():
        net.user_pf_options["trafo_model"] = "pi"
    return net, indices


def _add_buses(net: Net, network: Network) -> tuple[Ints, dict[BusId, int]]:
    """Returns the bus index of each node too."""
    buses = network.buses
    numbered = all(isinstance(bus, int) and 0 <= bus <= _HIGHEST_INDEX for bus in buses.id)
    index = np.array(buses.id if numbered else range(len(buses)))
    live = buses.node != UNSUPPLIED
    names = [name or str(bus) for name, bus in zip(buses.name, buses.id, strict=True)]
    pp.create_buses(net, len(buses), network.vn_kv[buses.node], index=index, name=names, in_service=live)
    at = np.full(network.node_count, -1)
    at[buses.node[live]] = index[live]
    for node in np.flatnonzero(at < 0):
        at[node] = pp.create_bus(net, network.vn_kv[node], name="inner node")
    for row in np.flatnonzero(live & (at[buses.node] != index)):
        pp.create_switch(net, index[row], at[buses.node[row]], "b", index=len(network.branches) + row)
    return at, dict(zip(buses.id, index.tolist(), strict=True))


def _add_machines(net: Net, network: Network, at: Ints) -> None:
    def shared(table: Machines, row: int) -> dict[str, Any]:
        limits = {
            "min_p_mw": table.p_min_mw[row],
            "max_p_mw": table.p_max_mw[row],
            "min_q_mvar": table.q_min_mvar[row],
            "max_q_mvar": table.q_max_mvar[row],
        }
        finite = {name: limit for name, limit in limits.items() if np.isfinite(limit)}
        return {"bus": at[table.node[row]], "vm_pu": table.vm_pu[row], "name": table.label[row], "index": row, **finite}

    for row, va_degree in enumerate(network.sources.va_degree):
        pp.create_ext_grid(net, va_degree=va_degree, **shared(network.sources, row))
    for row, p_mw in enumerate(network.generators.p_mw):
        pp.create_gen(net, p_mw=p_mw, **shared(network.generators, row))


def _add_loads(net: Net, network: Network, at: Ints) -> None:
    generating = load_kinds(network) == "sgen"
    if generating.any():
        sgens = network.loads.take(generating)
        s, index = -sgens.s_power, np.flatnonzero(generating)
        pp.create_sgens(net, at[sgens.node], s.real, s.imag, name=list(sgens.label), index=index)
    if len(loads := network.loads.take(~generating)):
        s = loads.s_power + loads.s_current
        shares = {
            f"const_i_{power}_percent": 100 * (part(loads.s_current) / np.where(part(s) == 0, 1, part(s)))
            for power, part in (("p", np.real), ("q", np.imag))
        }
        index = np.flatnonzero(~generating)
        pp.create_loads(net, at[loads.node], s.real, s.imag, name=list(loads.label), index=index, **shares)
    rows, index = impedance_loads(network)
    loads = network.loads.take(rows)
    _add_shunts(net, at[loads.node], loads.s_impedance.conj(), loads.label, index=index)


def _add_shunts(net: Net, buses: Ints, y: Complexes, names: Iterable[str], **columns: Any) -> None:
    if len(buses):
        pp.create_shunts(net, buses, q_mvar=-y.imag, p_mw=y.real, name=list(names), **columns)


def _add_branches(net: Net, network: Network, at: Ints) -> None:
    """As lines of 1 km, transformers or switches. On 1 MVA the base impedance is kV², at the to end's voltage."""
    branches, kinds = network.branches, branch_kinds(network)
    start, end = at[branches.from_node], at[branches.to_node]
    kv_from, kv_to = network.vn_kv[branches.from_node], network.vn_kv[branches.to_node]
    rating = np.minimum(branches.max_i_from, branches.max_i_to)

    def add(create: Callable[..., object], rows: Bools, *ends: Ints, **columns: Floats) -> None:
        if rows.any():
            chosen = {name: np.broadcast_to(values, rows.shape)[rows].copy() for name, values in columns.items()}
            names = list(branches.take(rows).label)
            create(net, *(buses[rows] for buses in ends), name=names, index=np.flatnonzero(rows), **chosen)

    ohm, siemens = branches.z * kv_to**2, 2 * branches.y_from / kv_to**2
    line: dict[str, Any] = {
        "length_km": 1.0,
        "r_ohm_per_km": ohm.real,
        "x_ohm_per_km": ohm.imag,
        "c_nf_per_km": 1e9 * siemens.imag / (2 * np.pi * net.f_hz),
        "g_us_per_km": 1e6 * siemens.real,
        "max_i_ka": np.minimum(rating / kv_to / 3**0.5, UNRATED),
    }
    add(pp.create_lines_from_parameters, kinds == "line", start, end, **line)
    outside, boost = has_charging_outside(network), abs(branches.ratio) - 1
    sn_mva, magnetising = (
        np.where(outside, UNRATED, np.minimum(rating, UNRATED)),
        np.where(outside, 0, 2 * branches.y_to),
    )
    trafo: dict[str, Any] = {
        "sn_mva": sn_mva,
        "vn_hv_kv": kv_from,
        "vn_lv_kv": kv_to,
        "vkr_percent": 100 * branches.z.real * sn_mva,
        "vk_percent": 100 * np.copysign(abs(branches.z), branches.z.imag) * sn_mva,
        "pfe_kw": 1e3 * magnetising.real,
        "i0_percent": 100 * abs(magnetising) / sn_mva,
        "shift_degree": np.angle(branches.ratio, deg=True),
        # The ratio is a tap, since a rated voltage that included it would change the rated current.
        "tap_changer_type": "Ratio",
        "tap_side": "hv",
        "tap_step_percent": 100 * abs(boost),
        "tap_neutral": 0,
        "tap_pos": np.sign(boost),
        "tap_min": -1,
        "tap_max": 1,
    }
    add(pp.create_transformers_from_parameters, kinds == "trafo", start, end, **trafo)
    for row in np.flatnonzero(kinds == "switch"):
        pp.create_switch(net, start[row], end[row], "b", name=branches.label[row], index=row)
    for side, buses, y in (("from", start, branches.y_from / abs(branches.ratio) ** 2), ("to", end, branches.y_to)):
        rows = outside & (y != 0)
        _add_shunts(net, buses[rows], y[rows], [f"{label} {side} end" for label in branches.take(rows).label])

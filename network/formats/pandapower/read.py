"""From a pandapower net to a `Network`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from network.errors import InputError
from network.formats.document import Document
from network.formats.faults import refuse
from network.formats.pandapower.checks import check_net
from network.formats.pandapower.circuit import Circuit, circuit_of
from network.formats.pandapower.data import Net, data_only, flag, inside_pandapower, numbers
from network.formats.pandapower.defaults import fill_defaults
from network.formats.pandapower.files import excel_entries, json_entries
from network.formats.pandapower.injections import generators_of, loads_of, shunts_of, sources_of
from network.formats.pandapower.switchgear import open_branches, switchgear_of
from network.formats.pandapower.unapplied import unapplied_settings
from network.formats.plausibility import unit_warnings
from network.formats.supply import supplied_part
from network.formats.tables.workbook import Sheets
from network.model import Buses, Network

# The load scenario, as `pandapower.networks.mv_oberrhein` sets it.
_OBERRHEIN_POWER_FACTOR, _OBERRHEIN_SCALING, _OBERRHEIN_TAPS = 0.98, 0.6, [-2.0, -3.0]


def read_pandapower(net: Document, name: str | None = None, origin: object = None) -> Network:
    """Read a net, which is not changed. `origin` starts each error message."""
    name = name or str(net.get("name") or "pandapower net")
    origin = origin or name
    with inside_pandapower(origin):
        net, notes = data_only(net, origin)
        notes += fill_defaults(net)
        check_net(net, origin)
        network = _network(net, name, origin)
        notes += unapplied_settings(net)
        stored = pp.to_json(net, indent=None)
        network = replace(network, pandapower_json=stored, open_branches=tuple(open_branches(net)))
    return replace(network, notes=(*notes, *network.notes, *unit_warnings(network)))


def read_pandapower_json(text: str, name: str, origin: object = None) -> Network:
    with inside_pandapower(origin or name):
        return read_pandapower(json_entries(text, origin or name), name, origin)


def read_pandapower_excel(sheets: Sheets, name: str, origin: object) -> Network:
    with inside_pandapower(origin):
        return read_pandapower(excel_entries(sheets), name, origin)


def stored_net(network: Network) -> Net:
    """A new copy of the net that a network was read from."""
    with inside_pandapower(network.name):
        net, _ = data_only(json_entries(network.pandapower_json or "", network.name), network.name)
        check_net(net, network.name)
    return net


def read_oberrhein(name: str) -> Network:
    """The net of `pandapower.networks.mv_oberrhein()`, which itself takes seconds to compile and run a power flow."""
    path = Path(pp.pp_dir, "networks", "mv_oberrhein.json")
    net = json_entries(path.read_text(encoding="utf-8"), path)
    q_per_p = np.tan(np.arccos(_OBERRHEIN_POWER_FACTOR))
    net["load"] = net["load"].assign(q_mvar=q_per_p * net["load"].p_mw, scaling=_OBERRHEIN_SCALING)
    net["sgen"] = net["sgen"].assign(q_mvar=0.0, scaling=0.0)
    net["trafo"] = net["trafo"].assign(tap_pos=_OBERRHEIN_TAPS)
    return read_pandapower(net, name)


def _network(net: Net, name: str, origin: object) -> Network:
    slack_buses = [
        *net.ext_grid.bus[net.ext_grid.in_service],
        *net.gen.bus[net.gen.in_service & flag(net.gen, "slack")],
    ]
    if not net.bus.in_service[slack_buses].any():
        raise InputError(f"{origin}: ext_grid: none is in service, and no gen is a slack; the net needs a substation")
    circuit = circuit_of(net)
    loads, notes = loads_of(net, circuit)
    whole = Network(
        name,
        circuit.vn_kv,
        _buses(net.bus, circuit),
        circuit.branches,
        sources_of(net, circuit),
        loads,
        shunts_of(net, circuit),
        generators_of(net, circuit),
        circuit.taps,
        tuple(notes),
        switchgear=switchgear_of(net, circuit),
        frequency_hz=float(net.f_hz),
    )
    network = supplied_part(whole, origin)
    branches, shunts = network.branches, network.shunts
    broken = ~np.isfinite(branches.z + branches.y_from + branches.y_to + branches.ratio + 1 / branches.ratio)
    labels = [*branches.take(broken).label, *shunts.take(~np.isfinite(shunts.y_step)).label]
    refuse(origin, [f"{label}: its data give no finite impedance" for label in labels])
    return network


def _buses(table: pd.DataFrame, circuit: Circuit) -> Buses:
    x, y = np.array([_point(geo) for geo in table.get("geo", [None] * len(table))]).T
    return Buses(
        id=tuple(table.index),
        node=circuit.node.to_numpy(),
        name=tuple("" if pd.isna(name) is True else str(name) for name in table.get("name", [""] * len(table))),
        x=x,
        y=y,
        vm_min_pu=numbers(table, "min_vm_pu"),
        vm_max_pu=numbers(table, "max_vm_pu"),
    )


def _point(geo: Any) -> tuple[float, float]:
    """The place of a GeoJSON point, or the start of a busbar drawn as a line."""
    try:
        x, y, *_ = np.array((json.loads(geo) if isinstance(geo, str) else geo)["coordinates"], float).ravel()
        return x, y
    except (TypeError, ValueError, LookupError):
        return np.nan, np.nan

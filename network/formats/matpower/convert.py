"""From a MATPOWER case to a `Network`."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.matpower.case import MatpowerCase
from network.formats.matpower.columns import NONE, PQ, REF
from network.formats.plausibility import unit_warnings
from network.formats.supply import supplied_part
from network.model import DEMAND, GENERATION, Branches, Buses, Generators, Loads, Network, Shunts, Sources, Switchgear


def case_network(case: MatpowerCase, *, base_kv: float | None = None) -> Network:
    """`base_kv` is for a case whose BASE_KV column is all zero."""
    column, ids = case.column, case.column("BUS_I").astype(int)
    vn_kv, voltage_notes = _rated_voltages(case, base_kv)
    sources, generators, fixed, machine_notes = _machines(case)
    s_load, y_shunt = column("PD") + 1j * column("QD"), column("GS") + 1j * column("BS")
    loaded, shunted = np.flatnonzero(s_load), np.flatnonzero(y_shunt)
    buses: dict[str, Any] = {"name": case.bus_names or None, "vm_min_pu": column("VMIN"), "vm_max_pu": column("VMAX")}
    branches, isolated, closed = _branches(case), column("BUS_TYPE") == NONE, column("BR_STATUS") != 0
    usable = ~isolated[branches.from_node] & ~isolated[branches.to_node]
    whole = Network(
        case.path.stem,
        vn_kv,
        Buses(tuple(ids), np.arange(len(ids)), **buses),
        branches.take(usable & closed),
        sources,
        Loads(
            label=(*(f"load {bus}" for bus in ids[loaded]), *(f"gen {row + 1}" for row in fixed)),
            node=np.append(loaded, _nodes(case, "GEN_BUS")[fixed]),
            s_power=np.append(s_load[loaded], -(column("PG") + 1j * column("QG"))[fixed]),
            role=np.repeat([DEMAND, GENERATION], [len(loaded), len(fixed)]),
        ),
        Shunts(tuple(f"shunt {bus}" for bus in ids[shunted]), shunted, y_shunt[shunted]),
        generators,
        notes=(*case.notes, *voltage_notes, *machine_notes),
        open_branches=tuple(compress(case.branch_labels, ~closed)),
        switchgear=Switchgear(branches.take(usable & ~closed)),
    )
    network = supplied_part(whole, case.path)
    return replace(network, notes=(*network.notes, *unit_warnings(network)))


def _nodes(case: MatpowerCase, name: str) -> Ints:
    order = np.argsort(case.column("BUS_I"))
    return order[np.searchsorted(case.column("BUS_I"), case.column(name), sorter=order)]


def _rated_voltages(case: MatpowerCase, base_kv: float | None) -> tuple[Floats, list[str]]:
    vn_kv = case.column("BASE_KV")
    if vn_kv.all() and base_kv is not None:
        raise InputError(f"{case.path}: base_kv: this network states its own voltages; leave base_kv out")
    if vn_kv.all() or base_kv is not None:
        return np.where(vn_kv > 0, vn_kv, base_kv or 0), []
    return np.where(vn_kv > 0, vn_kv, 1), ["BASE_KV is 0, so amperes refer to 1 kV; give base_kv for true ones"]


def _branches(case: MatpowerCase) -> Branches:
    """Per unit on 1 MVA, from per unit on the case's base. A TAP of 0 means a line, and a RATE_A of 0 no limit."""
    column, start, end = case.column, _nodes(case, "F_BUS"), _nodes(case, "T_BUS")
    y_half = (case.branch_g + 1j * column("BR_B")) * case.base_mva / 2
    rating = np.where(column("RATE_A") > 0, column("RATE_A"), np.inf)
    return Branches(
        label=case.branch_labels,
        from_node=start,
        to_node=end,
        z=(column("BR_R") + 1j * column("BR_X")) / case.base_mva,
        y_from=y_half,
        y_to=y_half,
        ratio=np.where(column("TAP") == 0, 1, column("TAP")) * np.exp(1j * np.radians(column("SHIFT"))),
        max_i_from=rating,
        max_i_to=rating,
    )


def _machines(case: MatpowerCase) -> tuple[Sources, Generators, Ints, list[str]]:
    """The sources, the generators that hold a voltage, the rows of those at PQ buses, and notes."""
    column, node, ids = case.column, _nodes(case, "GEN_BUS"), case.column("BUS_I").astype(int)
    kind, running = column("BUS_TYPE")[node], column("GEN_STATUS") > 0
    regulating = np.flatnonzero(running & (kind != PQ))
    vm_pu = dict(
        zip(node[regulating], column("VG")[regulating], strict=True)
    )  # the last at a bus counts, as in MATPOWER
    _, first_at_bus = np.unique(node[regulating], return_index=True)
    first = np.sort(regulating[first_at_bus])
    slack = first[kind[first] == REF]
    others = np.setdiff1d(regulating, slack)
    if not slack.size:
        refuse(case.path, ["no substation: it needs a bus of type 3 with a generator in service"])

    def shared(rows: Ints) -> dict[str, Any]:
        limits = {"p_min_mw": "PMIN", "p_max_mw": "PMAX", "q_min_mvar": "QMIN", "q_max_mvar": "QMAX"}
        columns: dict[str, Any] = {
            "label": [f"gen {row + 1}" for row in rows],
            "node": node[rows],
            "vm_pu": [vm_pu[at] for at in node[rows]],
        }
        for ours, theirs in limits.items():
            values = column(theirs)[rows]
            columns[ours] = np.where(np.isnan(values), np.inf if "max" in ours else -np.inf, values)
        return columns

    notes = []
    if differing := sorted({ids[node[row]] for row in regulating if column("VG")[row] != vm_pu[node[row]]}):
        notes.append(f"bus {listed(differing)}: its generators differ in VG; the last one's holds")
    if (idle := np.setdiff1d(np.flatnonzero(column("BUS_TYPE") == REF), node[slack])).size:
        notes.append(f"bus {listed(ids[idle])}: has type 3 but no generator in service, so it is no substation")
    sources = Sources(**shared(slack), va_degree=column("VA")[node[slack]])
    return (
        sources,
        Generators(**shared(others), p_mw=column("PG")[others]),
        np.flatnonzero(running & (kind == PQ)),
        notes,
    )

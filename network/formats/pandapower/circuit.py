"""Nodes, branches and tap changers, from the bus-branch case (ppc) that pandapower builds for its own power flow."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower.auxiliary import _init_runpp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch as br
from pandapower.pypower.idx_bus import BASE_KV, BUS_TYPE, NONE

from network.arrays import Floats, Ints
from network.formats.pandapower.checks import BUS_COLUMNS, MODELLED
from network.formats.pandapower.data import Net, labels, numbers
from network.formats.pandapower.tap_changers import taps_of
from network.model import Branches, Taps

# The stored power-flow options that change the circuit; the others steer pandapower's solver.
_MODEL_OPTIONS = (
    "calculate_voltage_angles",
    "consider_line_temperature",
    "neglect_open_switch_branches",
    "switch_rx_ratio",
    "trafo3w_losses",
    "trafo_model",
)
_WINDINGS = ("hv", "mv", "lv")


class Circuit(NamedTuple):
    vn_kv: Floats  # of every node, supplied or not
    node: pd.Series  # by bus index
    xward_node: Ints  # the inner node of each extended ward
    branches: Branches
    taps: Taps


def circuit_of(net: Net) -> Circuit:
    work = _working_copy(net)
    _init_runpp_options(
        work,
        algorithm="nr",
        calculate_voltage_angles=True,
        init="flat",
        max_iteration="auto",
        tolerance_mva=1e-8,
        trafo_model="t",
        trafo_loading="current",
        enforce_p_lims=False,
        enforce_q_lims=False,
        check_connectivity=True,
        voltage_depend_loads=False,
        passed_parameters={},
        numba=False,
        lightsim2grid=False,
    )
    ppc, _ = _pd2ppc(work)
    lookups, vn_kv, rows = work._pd2ppc_lookups, ppc["bus"][:, BASE_KV], ppc["branch"].real
    start, end = rows[:, br.F_BUS].astype(int), rows[:, br.T_BUS].astype(int)
    names, ka_from, ka_to = zip(*_ratings(net, work), strict=True) if len(rows) else ((), (), ())
    y_from = (rows[:, br.BR_G] + 1j * rows[:, br.BR_B]) / 2
    live = ppc["bus"][:, BUS_TYPE] != NONE
    km = dict(zip(labels("line", net.line), numbers(net.line, "length_km"), strict=True))
    branches = Branches(
        label=names,
        from_node=start,
        to_node=end,
        z=rows[:, br.BR_R] + 1j * rows[:, br.BR_X],
        y_from=y_from,
        y_to=y_from + (rows[:, br.BR_G_ASYM] + 1j * rows[:, br.BR_B_ASYM]) / 2,
        ratio=rows[:, br.TAP] * np.exp(1j * np.radians(rows[:, br.SHIFT])),
        max_i_from=_per_unit(np.array(ka_from), vn_kv[start]),
        max_i_to=_per_unit(np.array(ka_to), vn_kv[end]),
        length_km=np.array([km.get(name, np.nan) for name in names]),
    ).take((rows[:, br.BR_STATUS] > 0) & live[start] & live[end])
    node = pd.Series(lookups["bus"][: len(net.bus)], net.bus.index)
    xward_node = lookups["bus"][lookups["aux"].get("xward", [])]
    return Circuit(vn_kv, node, xward_node, branches, taps_of(net, branches))


def _working_copy(net: Net) -> Net:
    """On 1 MVA, and numbered from 0, because pandapower allocates arrays as long as the highest index."""
    work = copy.deepcopy(net)
    work.sn_mva = 1.0
    work.user_pf_options = {name: value for name, value in net.user_pf_options.items() if name in _MODEL_OPTIONS}
    for kind, table in net.items():
        if kind in MODELLED:
            for name in table.columns.intersection(BUS_COLUMNS):
                work[kind][name] = net.bus.index.get_indexer(table[name])
        elif isinstance(table, pd.DataFrame) and "in_service" in table:
            work[kind] = table.iloc[:0]  # out of service, as the checks saw to
    between_buses = net.switch.et == "b"
    work.switch.loc[between_buses, "element"] = net.bus.index.get_indexer(net.switch.element[between_buses])
    work.shunt = work.shunt.iloc[:0]
    for kind in ("bus", "gen", "ext_grid", "xward"):
        work[kind] = work[kind].reset_index(drop=True)
    return work


def _ratings(net: Net, work: Net) -> Iterator[tuple[str, float, float]]:
    """The label of each ppc branch, and the kA at each end at which pandapower reports a loading of 100 %."""
    for kind in work._pd2ppc_lookups["branch"]:
        table = net[kind][work._impedance_bb_switches] if kind == "switch" else net[kind]
        names, unrated = labels(kind, table), np.full(len(table), np.inf)
        factor = numbers(table, "df", 1) * numbers(table, "parallel", 1)
        if kind == "trafo":
            hv, lv = (
                factor * numbers(table, "sn_mva") / numbers(table, kv) / 3**0.5 for kv in ("vn_hv_kv", "vn_lv_kv")
            )
            yield from zip(names, hv, lv, strict=True)
        elif kind == "trafo3w":
            for side in _WINDINGS:
                ka = numbers(table, f"sn_{side}_mva") / numbers(table, f"vn_{side}_kv") / 3**0.5
                ends = (ka, unrated) if side == "hv" else (unrated, ka)
                yield from zip([f"{name} {side}" for name in names], *ends, strict=True)
        else:
            ka = factor * numbers(table, "in_ka" if kind == "switch" else "max_i_ka")
            yield from zip(names, ka, ka, strict=True)


def _per_unit(ka: Floats, vn_kv: Floats) -> Floats:
    """A current on 1 MVA, which is its MVA at rated voltage; infinite where there is no rating."""
    return np.where(ka > 0, ka * vn_kv * 3**0.5, np.inf)

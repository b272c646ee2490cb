"""What draws or supplies power at the nodes, one row for each element so that a study can scale or switch it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Complexes, Floats, Ints
from network.formats.faults import listed
from network.formats.pandapower.checks import ZIP_COLUMNS
from network.formats.pandapower.circuit import Circuit
from network.formats.pandapower.data import Net, flag, labels, numbers
from network.formats.pandapower.step_tables import listed_steps
from network.model import CONSTANT, DEMAND, GENERATION, Generators, Loads, Shunts, Sources

_ROLES = {
    "load": DEMAND,
    "motor": DEMAND,
    "asymmetric_load": DEMAND,
    "sgen": GENERATION,
    "asymmetric_sgen": GENERATION,
    "storage": CONSTANT,
    "ward": CONSTANT,
    "xward": CONSTANT,
}
# The voltage factors of IEC 60909, with which pandapower by default turns a short-circuit power into an impedance.
_C_MAX, _C_MIN, _C_MIN_BELOW_1_KV = 1.1, 1.0, 0.9


def _active(net: Net, kind: str) -> pd.DataFrame:
    return net[kind][net[kind].in_service]


def _complex(table: pd.DataFrame, p: str, q: str) -> Complexes:
    return numbers(table, p, 0) + 1j * numbers(table, q, 0)


def loads_of(net: Net, circuit: Circuit) -> tuple[Loads, list[str]]:
    rows: list[tuple[Any, ...]] = []
    for kind, role in _ROLES.items():
        table = _active(net, kind)
        s = _power(kind, table) * numbers(table, "scaling", 1) * (-1 if role == GENERATION else 1)
        columns = labels(kind, table), circuit.node[table.bus], s, 0 * s, _complex(table, "pz_mw", "qz_mvar")
        rows += [(*row, role) for row in zip(*columns, strict=True)]
    transposed: Any = zip(*rows, strict=True)
    loads = Loads(*transposed)
    if not net.user_pf_options.get("voltage_depend_loads", True):
        return loads, []
    return _with_zip_shares(loads, net, circuit)


def _power(kind: str, table: pd.DataFrame) -> Complexes:
    if kind == "motor":
        p = numbers(table, "pn_mech_mw") * numbers(table, "loading_percent") / numbers(table, "efficiency_percent")
        return p * (1 + 1j * np.tan(np.arccos(numbers(table, "cos_phi"))))
    if kind.startswith("asymmetric"):
        return np.sum([_complex(table, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"], axis=0)
    return _complex(table, "ps_mw", "qs_mvar") if kind.endswith("ward") else _complex(table, "p_mw", "q_mvar")


def _with_zip_shares(loads: Loads, net: Net, circuit: Circuit) -> tuple[Loads, list[str]]:
    """As pandapower does: the plain mean of the shares of a bus's loads applies to all power at its node."""
    table, names = _active(net, "load"), ZIP_COLUMNS.split()
    own = np.zeros((len(loads), len(names)))
    own[: len(table)] = table[names].to_numpy(float) / 100
    if not own.any():
        return loads, []
    means, at_node = table.groupby("bus")[names].mean(), np.zeros((len(circuit.vn_kv), len(names)))
    # Among fused buses, pandapower keeps the shares of the one that comes last in this set.
    for bus in set(net.load.bus):
        if bus in means.index:
            at_node[circuit.node[bus]] = means.loc[bus].to_numpy(float) / 100
    shares, s = at_node[loads.node], loads.s_power
    current_p, impedance_p, current_q, impedance_q = shares.T
    current = s.real * current_p + 1j * s.imag * current_q
    impedance = s.real * impedance_p + 1j * s.imag * impedance_q
    loads = replace(
        loads, s_power=s - current - impedance, s_current=current, s_impedance=loads.s_impedance + impedance
    )
    changed = np.flatnonzero((s != 0) & ~np.isclose(shares, own).all(axis=1))
    note = "given the mean voltage dependence of the loads at the same bus, as in pandapower.runpp"
    return loads, [f"{listed(loads.label[row] for row in changed)}: {note}"] if changed.size else []


def shunts_of(net: Net, circuit: Circuit) -> Shunts:
    table = _active(net, "shunt")
    node, s = circuit.node[table.bus].to_numpy(), _complex(table, "p_mw", "q_mvar")
    step = numbers(table, "step")
    max_step = np.maximum(numbers(table, "max_step", 1), np.ceil(step))
    for row in np.flatnonzero(flag(table, "step_dependency_table")):
        # The model has such a shunt as one step of its present size. A study that switches it reads the others.
        s[row], step[row], max_step[row] = listed_steps(net, table.index[row]).get(step[row], 0j), 1, 1
    ratio = np.nan_to_num(circuit.vn_kv[node] / numbers(table, "vn_kv"), nan=1, posinf=np.inf)
    return Shunts(tuple(labels("shunt", table)), node, s.conj() * ratio**2, step, max_step)


def _machines(kind: str, table: pd.DataFrame, node: Ints) -> dict[str, Any]:
    return {
        "label": labels(kind, table),
        "node": node,
        "vm_pu": numbers(table, "vm_pu"),
        "p_min_mw": numbers(table, "min_p_mw", -np.inf),
        "p_max_mw": numbers(table, "max_p_mw", np.inf),
        "q_min_mvar": numbers(table, "min_q_mvar", -np.inf),
        "q_max_mvar": numbers(table, "max_q_mvar", np.inf),
    }


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    return {name: [*first[name], *second[name]] for name in first}


def _grid_impedance(c: float | Floats, s_sc_mva: Floats, rx: Floats) -> Complexes:
    """Of the size `c / s_sc`, per unit on 1 MVA, and with that ratio R/X. It is 0 where the power is unknown."""
    return np.where(s_sc_mva > 0, c / s_sc_mva, 0) * (rx + 1j) / np.hypot(rx, 1)


def sources_of(net: Net, circuit: Circuit) -> Sources:
    """External grids and slack generators. The first at a node stands for all of them there.

    The grid is at its strongest with `s_sc_max_mva` and `rx_max`, and at its weakest with `s_sc_min_mva` and `rx_min`.
    """
    parts, with_angles = [], bool(net.user_pf_options.get("calculate_voltage_angles", True))
    for kind in ("ext_grid", "gen"):
        table = _active(net, kind)
        table = table[net.bus.in_service[table.bus].to_numpy() & (flag(table, "slack") | (kind == "ext_grid"))]
        rx_max, rx_min = numbers(table, "rx_max", 0), numbers(table, "rx_min")
        rx_min = np.where(np.isfinite(rx_min), rx_min, rx_max)
        c_min = np.where(net.bus.vn_kv[table.bus] < 1, _C_MIN_BELOW_1_KV, _C_MIN)
        own = {
            "va_degree": numbers(table, "va_degree", 0) * with_angles,
            "z_short_circuit": _grid_impedance(_C_MAX, numbers(table, "s_sc_max_mva", 0), rx_max),
            "z_weakest": _grid_impedance(c_min, numbers(table, "s_sc_min_mva", 0), rx_min),
        }
        parts.append(_machines(kind, table, circuit.node[table.bus]) | own)
    sources = Sources(**_joined(*parts))
    _, firsts = np.unique(sources.node, return_index=True)
    return sources.take(np.sort(firsts))


def generators_of(net: Net, circuit: Circuit) -> Generators:
    """Voltage-controlled generators, and the voltage source inside each extended ward."""
    gen, xward = _active(net, "gen"), _active(net, "xward")
    gen, idle = gen[~flag(gen, "slack")], np.zeros(len(xward))
    real = _machines("gen", gen, circuit.node[gen.bus]) | {"p_mw": numbers(gen, "p_mw") * numbers(gen, "scaling")}
    inner = _machines("xward", xward, circuit.xward_node[net.xward.in_service.to_numpy(bool)])
    return Generators(**_joined(real, inner | {"p_mw": idle, "p_min_mw": idle, "p_max_mw": idle}))

"""The columns that a net may leave out, with the values that pandapower's `create_` functions give them."""

from collections.abc import Iterator

import numpy as np

from network.formats.pandapower.data import Net

_ON: dict[str, float | bool] = {"in_service": True}
_SCALED = {"q_mvar": 0.0, "scaling": 1.0, **_ON}
_PHASES = {f"{power}_{phase}_{unit}": 0.0 for power, unit in (("p", "mw"), ("q", "mvar")) for phase in "abc"}
_ZIP = {f"const_{part}_{power}_percent": 0.0 for power in "pq" for part in "iz"}
DEFAULTS: dict[str, dict[str, float | bool]] = {
    "bus": _ON,
    "line": {"g_us_per_km": 0.0, "parallel": 1, "df": 1.0, **_ON},
    "trafo": {"shift_degree": 0.0, "parallel": 1, "df": 1.0, **_ON},
    "trafo3w": {"shift_mv_degree": 0.0, "shift_lv_degree": 0.0, "tap_at_star_point": False, **_ON},
    "impedance": {"gf_pu": 0.0, "bf_pu": 0.0, **_ON},
    "switch": {"closed": True, "z_ohm": 0.0},
    "ext_grid": {"vm_pu": 1.0, "va_degree": 0.0, **_ON},
    "gen": {"vm_pu": 1.0, "scaling": 1.0, "slack": False, **_ON},
    "load": {**_ZIP, **_SCALED},
    "sgen": _SCALED,
    "storage": _SCALED,
    "motor": {"loading_percent": 100.0, "efficiency_percent": 100.0, "scaling": 1.0, **_ON},
    "asymmetric_load": {**_PHASES, "scaling": 1.0, **_ON},
    "asymmetric_sgen": {**_PHASES, "scaling": 1.0, **_ON},
    "ward": _ON,
    "xward": _ON,
    "shunt": {"p_mw": 0.0, "step": 1, **_ON},
}
# Columns whose default is another column of the same row.
_COPIES = {"impedance": {"rtf_pu": "rft_pu", "xtf_pu": "xft_pu", "gt_pu": "gf_pu", "bt_pu": "bf_pu"}}
_TAPS = dict.fromkeys(("tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_step_degree", "tap_pos"), np.nan)
# What pandapower's own code looks for, though its default says that there is no such thing or changes no power flow.
_BLANKS: dict[str, dict[str, object]] = {
    "bus": {"name": None, "type": "b", "zone": None},
    "line": {"name": None},
    "trafo": {"name": None, "tap_side": None, **_TAPS},
    "trafo3w": {"name": None, "tap_side": None, **_TAPS},
    "switch": {"name": None, "in_ka": np.nan},
    "ext_grid": {"slack_weight": 1.0},
    "gen": {"sn_mva": np.nan, "min_q_mvar": np.nan, "max_q_mvar": np.nan, "slack_weight": 0.0},
    "xward": {"slack_weight": 0.0},
    "shunt": {"name": None, "vn_kv": np.nan, "id_characteristic_table": np.nan},
}


def fill_defaults(net: Net) -> Iterator[str]:
    """Fill the optional columns that are missing or wholly empty, and yield a note for each table that had any."""
    for kind, defaults in DEFAULTS.items():
        table, taken = net[kind], list[str]()
        if table.empty:
            continue
        for part in "iz" if kind == "load" else "":
            # In older nets one share holds for both powers, so a default of 0 would misread it.
            old, new = f"const_{part}_percent", [f"const_{part}_{power}_percent" for power in "pq"]
            if old in table and table.columns.intersection(new).empty:
                table[new[0]] = table[new[1]] = table.pop(old)
                yield f"load: {old} is taken for both {' and '.join(new)}"
        for name, value in defaults.items():
            if name not in table or table[name].isna().all():
                table[name] = value
                taken.append(f"{name} = {value if isinstance(value, bool) else format(value, 'g')}")
        for name, other in _COPIES.get(kind, {}).items():
            if other in table and (name not in table or table[name].isna().all()):
                table[name] = table[other]
                taken.append(f"{name} = {other}")
        for name, blank in _BLANKS.get(kind, {}).items():
            if name not in table:
                table[name] = blank
        if taken:
            yield f"{kind}: not given, so taken at pandapower's default: {', '.join(taken)}"

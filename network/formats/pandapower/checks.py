"""What a net must satisfy before pandapower converts it, and what in it we cannot model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from network.formats.faults import listed, refuse
from network.formats.pandapower.data import Net, flag, numbers
from network.formats.pandapower.step_tables import listed_steps, tabled_shunts

BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
ZIP_COLUMNS = "const_i_p_percent const_z_p_percent const_i_q_percent const_z_q_percent"
_PHASES = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar scaling"

# For each modelled table: the columns that must be numbers, and those that must be above zero too.
MODELLED = {
    "bus": ("", "vn_kv"),
    "line": ("length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km", "parallel df"),
    "trafo": ("vk_percent vkr_percent pfe_kw i0_percent shift_degree", "sn_mva vn_hv_kv vn_lv_kv parallel df"),
    "trafo3w": (
        "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent pfe_kw i0_percent "
        "shift_mv_degree shift_lv_degree",
        "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv",
    ),
    "impedance": ("rft_pu xft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu", "sn_mva"),
    "switch": ("", ""),
    "ext_grid": ("va_degree", "vm_pu"),
    "gen": ("p_mw scaling", "vm_pu"),
    "load": (f"p_mw q_mvar scaling {ZIP_COLUMNS}", ""),
    "sgen": ("p_mw q_mvar scaling", ""),
    "storage": ("p_mw q_mvar scaling", ""),
    "motor": ("pn_mech_mw loading_percent scaling", "cos_phi efficiency_percent"),
    "asymmetric_load": (_PHASES, ""),
    "asymmetric_sgen": (_PHASES, ""),
    "ward": ("ps_mw qs_mvar pz_mw qz_mvar", ""),
    "xward": ("ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm", "vm_pu"),
    "shunt": ("p_mw q_mvar step", ""),
}
_REQUIRED = {  # beside the numbers above; for any other element, its `bus`
    "bus": "",
    "line": "from_bus to_bus max_i_ka",
    "impedance": "from_bus to_bus",
    "trafo": "hv_bus lv_bus",
    "trafo3w": "hv_bus mv_bus lv_bus",
    "switch": "bus element et",
}
_TAP_COLUMNS = ("tap_pos", "tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_step_degree")
_OPTIONAL = (*_TAP_COLUMNS, "max_i_ka", "z_ohm", "vn_kv", "min_q_mvar", "max_q_mvar")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def check_net(net: Net, origin: object) -> None:
    """Refuse a faulty net. In a sound one, give the checked columns their proper types."""
    refuse(origin, [fault for kind in MODELLED for fault in _shape_faults(net[kind], kind)])
    faults = [fault for kind in MODELLED for fault in _value_faults(net, kind)]
    for name in ("f_hz", "sn_mva"):
        given, net[name] = net[name], float(pd.to_numeric(str(net[name]), errors="coerce"))
        if not 0 < net[name] < np.inf:
            faults.append(f"{name}: must be a number above 0, not {str(given)[:40]}")
    refuse(origin, [*_unmodelled(net), *faults, *_switch_faults(net)])
    for kind, (finite, positive) in MODELLED.items():
        table = net[kind]
        table.index = table.index.astype("int64")
        for name in table.columns.intersection([*finite.split(), *positive.split(), *_OPTIONAL]):
            if not pd.api.types.is_numeric_dtype(table[name]):
                table[name] = numbers(table, name)
        for name in table.columns.intersection([*BUS_COLUMNS, "element"]):
            table[name] = numbers(table, name).astype("int64")
        for name in table.columns.intersection([_state(kind), "slack", "tap_dependency_table", "tap_at_star_point"]):
            table[name] = flag(table, name)
    net.switch["z_ohm"] = numbers(net.switch, "z_ohm", 0)
    refuse(origin, [*_set_point_faults(net), *_step_faults(net)])


def _state(kind: str) -> str:
    return "closed" if kind == "switch" else "in_service"


def _shape_faults(table: pd.DataFrame, kind: str) -> Iterator[str]:
    needed = [*_REQUIRED.get(kind, "bus").split(), *" ".join(MODELLED[kind]).split(), _state(kind)]
    if len(table) and (missing := [name for name in needed if name not in table]):
        yield f"{kind}: has no column {listed(missing)}"
    if len(table) and not pd.api.types.is_integer_dtype(table.index):
        odd = [repr(index) for index in table.index if not isinstance(index, int)]
        yield f"{kind}: every row's index must be a whole number{f', not {listed(odd, 3)}' if odd else ''}"
    elif table.index.has_duplicates:
        yield f"{kind} {listed(table.index[table.index.duplicated()])}: the index is used more than once"


def _value_faults(net: Net, kind: str) -> Iterator[str]:
    table, (finite, positive) = net[kind], MODELLED[kind]
    if table.empty:
        return

    def faults(name: str, bad: np.ndarray, cause: str) -> list[str]:
        return [f"{kind} {index}: {name} {cause}, not {str(cell)[:40]}" for index, cell in table[name][bad].items()]

    state = _state(kind)
    yield from faults(state, ~table[state].isin([True, False]), "must be true or false")
    for name in table.columns.intersection(BUS_COLUMNS):
        yield from faults(name, ~np.isin(numbers(table, name), net.bus.index), "must be a bus of the net")
    active = flag(table, state)
    for name in finite.split():
        yield from faults(name, active & ~np.isfinite(numbers(table, name)), "must be a number")
    for name in positive.split():
        values = numbers(table, name)
        yield from faults(name, active & ~(np.isfinite(values) & (values > 0)), "must be a number above 0")
    for name in table.columns.intersection(_OPTIONAL).difference(positive.split()):
        yield from faults(name, table[name].notna() & np.isnan(numbers(table, name)), "must be a number or empty")
    if kind == "line":
        yield from faults("length_km", active & (numbers(table, "length_km") < 0), "must be 0 or more")
    if kind == "motor":
        yield from faults("cos_phi", active & (numbers(table, "cos_phi") > 1), "must be at most 1")
    if kind == "trafo":
        above = numbers(table, "vkr_percent") > abs(numbers(table, "vk_percent"))
        yield from faults("vkr_percent", active & above, "must be at most vk_percent")
    for part in "pq" if kind == "load" else "":
        current, impedance = f"const_i_{part}_percent", f"const_z_{part}_percent"
        above = numbers(table, current) + numbers(table, impedance) > 100
        yield from faults(current, active & above, f"must be at most 100 less {impedance}")


def _switch_faults(net: Net) -> Iterator[str]:
    switches = net.switch
    for index, et in switches.et[~switches.et.isin(list(_SWITCHED))].items():
        yield f"switch {index}: et must be b, l, t or t3, not {et}"
    for et, kind in _SWITCHED.items():
        own = switches[switches.et == et]
        rows = net[kind].index.get_indexer(numbers(own, "element"))
        for index, element in own.element[rows < 0].items():
            yield f"switch {index}: {kind} {element} is not in the net"
        if kind != "bus" and len(own := own[rows >= 0]):
            ends = np.column_stack([numbers(net[kind], name) for name in BUS_COLUMNS])[rows[rows >= 0]]
            for switch in own[~(ends == numbers(own, "bus")[:, None]).any(axis=1)].itertuples():
                yield f"switch {switch.Index}: bus {switch.bus} is not an end of {kind} {switch.element}"


def _set_point_faults(net: Net) -> Iterator[str]:
    first: dict[int, tuple[str, float]] = {}
    for kind in ("ext_grid", "gen"):
        for machine in net[kind][net[kind].in_service & net.bus.in_service[net[kind].bus].to_numpy()].itertuples():
            label = f"{kind} {machine.Index}"
            other, vm_pu = first.setdefault(machine.bus, (label, machine.vm_pu))
            if not np.isclose(vm_pu, machine.vm_pu):
                yield f"{label}: vm_pu is {machine.vm_pu:g}, but {other} holds bus {machine.bus} at {vm_pu:g}"


def _step_faults(net: Net) -> Iterator[str]:
    for index in tabled_shunts(net):
        if (step := net.shunt.step[index]) and step not in listed_steps(net, index):
            yield f"shunt {index}: shunt_characteristic_table has no step {step:g} for its id_characteristic_table"


def _unmodelled(net: Net) -> Iterator[str]:
    for kind, table in net.items():
        if kind in MODELLED or not isinstance(table, pd.DataFrame):
            continue
        connected = any(str(name).startswith(BUS_COLUMNS) for name in table.columns)
        if connected and (active := table.index[flag(table, "in_service")]).size:
            yield f"{kind} {listed(active)}: this kind of element cannot be modelled; take it out of service"
    gen, impedance = net.gen, net.impedance
    for index in gen.index[flag(gen, "in_service") & flag(gen, "reactive_capability_curve")]:
        yield f"gen {index}: a reactive capability curve cannot be modelled; give min_q_mvar and max_q_mvar"
    forward, back = (
        numbers(impedance, f"r{way}_pu", 0) + 1j * numbers(impedance, f"x{way}_pu", 0) for way in ("ft", "tf")
    )
    for index in impedance.index[flag(impedance, "in_service") & (forward != back)]:
        yield f"impedance {index}: an impedance that differs by direction cannot be modelled"
    options = net.user_pf_options
    for name in ("tdpf", "distributed_slack"):
        if options.get(name):
            yield f"user_pf_options: {name} cannot be modelled"
    if options.get("trafo3w_losses") == "star" and len(net.trafo3w):
        yield "user_pf_options: trafo3w_losses at the star point cannot be modelled"

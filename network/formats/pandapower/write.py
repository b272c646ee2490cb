"""Handing a network to pandapower, set to one operating point, so that users can check a plan in their own tool."""

from collections.abc import Iterable, Sized

import numpy as np
import pandapower as pp
import pandas as pd
from numpy.typing import ArrayLike

from network.formats.pandapower.checks import ZIP_COLUMNS
from network.formats.pandapower.data import Net, flag, inside_pandapower, numbers
from network.formats.pandapower.equivalent import branch_kinds, equivalent_net, impedance_loads, load_kinds
from network.formats.pandapower.read import stored_net
from network.model import FROM_END, BusId, Network

_WARD_POWERS = ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]
_ENDS = {"line": ("from_bus", "to_bus"), "impedance": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
_SWITCH_TYPES = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_REGULATOR_X = 0.01  # per unit on 1 MVA; it cancels, so it only has to be kind to Newton's method
_REGULATOR_MVA = 1000.0  # so that its rating never binds


def to_pandapower(network: Network) -> tuple[Net, dict[BusId, int]]:
    """A new net, and the index in it of each of the network's buses.

    It is the net that the network was read from, without results and controllers, or else an equivalent one.
    `pandapower.runpp(net)` gives the network's power flow.
    """
    if network.pandapower_json is None:
        with inside_pandapower(network.name):
            net, indices = equivalent_net(network)
    else:
        net, indices = stored_net(network), {bus: int(bus) for bus in network.bus_ids}
        set_level(net, network, source_vm_pu=network.sources.vm_pu)
    generators = network.generators
    if np.isfinite([generators.q_min_mvar, generators.q_max_mvar]).any():
        net.user_pf_options["enforce_q_lims"] = True
    if net.user_pf_options.get("enforce_q_lims"):
        # That option would also clip static generators, whose output we take as given.
        q = numbers(net.sgen, "q_mvar")
        net.sgen["min_q_mvar"] = np.minimum(numbers(net.sgen, "min_q_mvar"), q)
        net.sgen["max_q_mvar"] = np.maximum(numbers(net.sgen, "max_q_mvar"), q)
    return net, indices


def set_level(
    net: Net,
    network: Network,
    *,
    load_scale: ArrayLike | None = None,
    generator_scale: ArrayLike | None = None,
    source_vm_pu: ArrayLike | None = None,
    shunt_step: ArrayLike | None = None,
    tap_position: ArrayLike | None = None,
    regulators: Iterable[tuple[int, int, float]] = (),
) -> None:
    """Change a fresh net from `to_pandapower(network)` in place.

    Each array has one value for each row of the network's `loads`, `generators` (their active power), `sources`,
    `shunts` and `taps`, or one for all. A regulator is `(branch row, FROM_END or TO_END, ratio)`: the node's voltage
    is `ratio` times what the branch sees, as for `Taps`.
    """
    with inside_pandapower(network.name):
        for kind, (indices, scale) in _by_table(network, "loads", load_scale).items():
            _scale(net[kind], indices, _WARD_POWERS if kind.endswith("ward") else ["scaling"], scale)
        if load_scale is not None and network.pandapower_json is None:
            rows, indices = impedance_loads(network)
            _scale(net.shunt, indices, ["p_mw", "q_mvar"], _spread(load_scale, network.loads)[rows])
        if "gen" in (scales := _by_table(network, "generators", generator_scale)):
            indices, scale = scales["gen"]
            _scale(net.gen, indices, ["scaling"], scale)
        for kind, (indices, vm_pu) in _by_table(network, "sources", source_vm_pu).items():
            for bus, value in zip(net[kind].bus[indices], vm_pu, strict=True):
                _hold_voltage(net, network, bus, value)
        for indices, steps in _by_table(network, "shunts", shunt_step).values():
            tabled = flag(net.shunt.loc[indices], "step_dependency_table")  # the network has these as one step
            net.shunt["step"] = net.shunt.step.astype(float)
            net.shunt.loc[indices[~tabled], "step"] = steps[~tabled]
            net.shunt.loc[indices[tabled], "in_service"] = steps[tabled] > 0
        if tap_position is not None:
            _set_taps(net, network, _spread(tap_position, network.taps))
        for branch, end, ratio in regulators:
            _insert_regulator(net, network, branch, end, ratio)


def constant_power_bus(net: Net, network: Network, bus: BusId, index: int) -> int:
    """Where to add a load or sgen of constant power at the bus with this index; mostly the bus itself.

    pandapower gives all power at a bus the voltage dependence of the bus's loads. Where there is any, this adds a
    bus with the same voltage.
    """
    fused = [index] if network.pandapower_json is None else _fused(network, bus)
    if not net.load.loc[net.load.bus.isin(fused), ZIP_COLUMNS.split()].to_numpy().any():
        return index
    return _ideal_transformer(net, index, 1, f"constant power at bus {bus}")


def _fused(network: Network, bus: BusId) -> list[BusId]:
    return [network.bus_ids[row] for row in np.flatnonzero(network.buses.node == network.node_of(bus))]


def _spread(values: ArrayLike, rows: Sized) -> np.ndarray:
    return np.broadcast_to(np.asarray(values, float), len(rows))


def _elements(network: Network, table: str) -> list[tuple[str, int]]:
    """The pandapower table and index of each row."""
    labels = getattr(network, table).label
    if network.pandapower_json is not None:
        return [(kind, int(index)) for kind, index, *_ in map(str.split, labels)]
    if table in ("loads", "branches"):
        kinds = (load_kinds if table == "loads" else branch_kinds)(network).tolist()
    else:
        kinds = [{"generators": "gen", "sources": "ext_grid", "shunts": "shunt"}[table]] * len(labels)
    return [(kind, row) for row, kind in enumerate(kinds)]


def _by_table(network: Network, table: str, values: ArrayLike | None) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The indices and the values of the rows in each pandapower table."""
    if values is None or not (elements := _elements(network, table)):
        return {}
    kinds, indices = (np.array(column) for column in zip(*elements, strict=True))
    spread = _spread(values, elements)
    return {kind: (indices[kinds == kind], spread[kinds == kind]) for kind in set(kinds.tolist())}


def _scale(table: pd.DataFrame, indices: np.ndarray, columns: list[str], scale: np.ndarray) -> None:
    table[columns] = table[columns].astype(float)
    table.loc[indices, columns] *= scale[:, None]


def _hold_voltage(net: Net, network: Network, bus: int, vm_pu: float) -> None:
    """pandapower wants every machine at a node to have the same set point."""
    fused = [bus] if network.pandapower_json is None else _fused(network, bus)
    for table in (net.ext_grid, net.gen):
        table["vm_pu"] = table.vm_pu.astype(float).mask(table.bus.isin(fused), vm_pu)


def _set_taps(net: Net, network: Network, positions: np.ndarray) -> None:
    taps = network.taps
    if network.pandapower_json is not None:
        for (kind, index), position in zip(_elements(network, "taps"), positions, strict=True):
            net[kind]["tap_pos"] = numbers(net[kind], "tap_pos")
            net[kind].loc[index, "tap_pos"] = position
        return
    ratios = (1 + (positions - taps.neutral) * taps.step_pu) / (1 + (taps.position - taps.neutral) * taps.step_pu)
    for row in np.flatnonzero(ratios != 1):
        _insert_regulator(net, network, taps.branch[row], taps.end[row], ratios[row])


def _insert_regulator(net: Net, network: Network, branch: int, end: int, ratio: float) -> None:
    (kind, index), label = _elements(network, "branches")[branch], network.branches.label[branch]
    column = f"{label.split()[-1]}_bus" if kind == "trafo3w" else _ENDS.get(kind, ("bus", "element"))[end]
    if kind == "xward" or (kind == "trafo3w" and (end == FROM_END) != (column == "hv_bus")):
        raise ValueError(f"{label} has no terminal there for a regulator")
    bus = net[kind].at[index, column]
    inner = _ideal_transformer(net, bus, ratio, f"regulator on {label}")
    net[kind].loc[index, column] = inner
    switches = net.switch
    own = (switches.et == _SWITCH_TYPES.get(kind)) & (switches.element == index) & (switches.bus == bus)
    switches.loc[own, "bus"] = inner
    if network.pandapower_json is None:
        net.shunt.loc[net.shunt.name == f"{label} {'from' if end == FROM_END else 'to'} end", "bus"] = inner


def _ideal_transformer(net: Net, bus: int, ratio: float, name: str) -> int:
    """A new bus at `1 / ratio` of the voltage: a transformer's reactance, in series with the opposite reactance."""
    kv, vk_percent = net.bus.vn_kv[bus], 100 * _REGULATOR_X * _REGULATOR_MVA
    middle, inner = pp.create_buses(net, 2, kv, name=[name, name])
    pp.create_transformer_from_parameters(
        net, bus, middle, _REGULATOR_MVA, kv * ratio, kv, 0, vk_percent, 0, 0, name=name
    )
    pp.create_impedance(net, middle, inner, 0, -_REGULATOR_X, 1, name=name)
    return int(inner)

"""Handing a network to pandapower, set to one operating point, so that users can check a plan in their own tool."""

from collections.abc import Iterable, Sized

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from network.formats.pandapower.data import Net, inside_pandapower, numbers
from network.formats.pandapower.elements import Terminal, elements, fused_buses
from network.formats.pandapower.equivalent import equivalent_net, impedance_loads
from network.formats.pandapower.ideal import ideal_transformer
from network.formats.pandapower.read import stored_net
from network.formats.pandapower.step_tables import list_step_zero
from network.formats.pandapower.switchgear import operate
from network.model import BusId, Network

_WARD_POWERS = ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]
_MAX_ITERATIONS = 50  # pandapower's own 10 can be too few under a heavy load
# Stored options that the reader warns of and does not apply.
_UNAPPLIED = ("trafo_loading", "enforce_p_lims")


def to_pandapower(network: Network) -> tuple[Net, dict[BusId, int]]:
    """A new net, and the index in it of each of the network's buses.

    It is the net that the network was read from, without results and controllers, or else an equivalent one.
    `pandapower.runpp(net)` gives the network's power flow, but for the corner cases that `installed_net` mends.
    """
    if network.pandapower_json is None:
        with inside_pandapower(network.name):
            net, indices = equivalent_net(network)
    else:
        net, indices = stored_net(network), {bus: int(bus) for bus in network.bus_ids}
        set_level(net, network, source_vm_pu=network.sources.vm_pu)
        list_step_zero(net)
        with inside_pandapower(network.name):
            operate(net, network)
    options = {name: value for name, value in net.user_pf_options.items() if name not in _UNAPPLIED}
    net.user_pf_options = {"max_iteration": _MAX_ITERATIONS} | options
    generators = network.generators
    if np.isfinite([generators.q_min_mvar, generators.q_max_mvar]).any():
        net.user_pf_options["enforce_q_lims"] = True
    if net.user_pf_options.get("enforce_q_lims"):
        # That option would also clip static generators, whose output we take as given.
        q = numbers(net.sgen, "q_mvar")
        net.sgen["min_q_mvar"] = np.minimum(numbers(net.sgen, "min_q_mvar"), q)
        net.sgen["max_q_mvar"] = np.maximum(numbers(net.sgen, "max_q_mvar"), q)
        if "reactive_capability_curve" in net.sgen:
            net.sgen["reactive_capability_curve"] = False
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
    `shunts` and `taps`, or one for all; a step of NaN changes nothing. A regulator is `(branch row, FROM_END or TO_END,
    ratio)`: the node's voltage is `ratio` times what the branch sees, as for `Taps`.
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
            net.shunt["step"] = net.shunt.step.astype(float)
            net.shunt.loc[indices[~np.isnan(steps)], "step"] = steps[~np.isnan(steps)]
        if tap_position is not None:
            _set_taps(net, network, _spread(tap_position, network.taps))
        for branch, end, ratio in regulators:
            _insert_regulator(net, network, branch, end, ratio)


def _spread(values: ArrayLike, rows: Sized) -> np.ndarray:
    return np.broadcast_to(np.asarray(values, float), len(rows))


def _by_table(network: Network, table: str, values: ArrayLike | None) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The indices and the values of the rows in each pandapower table."""
    if values is None or not (rows := elements(network, table)):
        return {}
    kinds, indices = (np.array(column) for column in zip(*rows, strict=True))
    spread = _spread(values, rows)
    return {kind: (indices[kinds == kind], spread[kinds == kind]) for kind in set(kinds.tolist())}


def _scale(table: pd.DataFrame, indices: np.ndarray, columns: list[str], scale: np.ndarray) -> None:
    table[columns] = table[columns].astype(float)
    table.loc[indices, columns] *= scale[:, None]


def _hold_voltage(net: Net, network: Network, bus: int, vm_pu: float) -> None:
    """pandapower wants every machine at a node to have the same set point."""
    fused = fused_buses(network, bus)
    for table in (net.ext_grid, net.gen):
        table["vm_pu"] = table.vm_pu.astype(float).mask(table.bus.isin(fused), vm_pu)


def _set_taps(net: Net, network: Network, positions: np.ndarray) -> None:
    taps = network.taps
    if network.pandapower_json is not None:
        for (kind, index), position in zip(elements(network, "taps"), positions, strict=True):
            net[kind]["tap_pos"] = numbers(net[kind], "tap_pos")
            net[kind].loc[index, "tap_pos"] = position
        return
    ratios = (1 + (positions - taps.neutral) * taps.step_pu) / (1 + (taps.position - taps.neutral) * taps.step_pu)
    for row in np.flatnonzero(ratios != 1):
        _insert_regulator(net, network, taps.branch[row], taps.end[row], ratios[row])


def _insert_regulator(net: Net, network: Network, branch: int, end: int, ratio: float) -> None:
    terminal = Terminal(net, network, (branch, end))
    terminal.move(ideal_transformer(net, network, terminal.bus, ratio, f"regulator on {terminal.label}"))

"""Branches whose impedance is too small for pandapower's solver, such as breakers and lines without length."""

import numpy as np
import pandapower as pp
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from network.arrays import Bools
from network.formats.pandapower.data import Net, numbers
from network.formats.pandapower.elements import Terminal, elements
from network.formats.pandapower.equivalent import UNRATED
from network.formats.pandapower.ideal import full_load_mva, opposite_reactance, spare_reactance
from network.model import BOTH_ENDS, FROM_END, TO_END, Network
from network.model.balanced import CLOSED_SWITCH_PU

# On the net's own base. The rounding error of a smaller branch's current comes near pandapower's tolerance of 1e-8.
_LEAST_IMPEDANCE_PU = 2e-7
_NEGLIGIBLE_DROP_PU = 1e-8  # at full load
_NEGLIGIBLE_MVA = 1e-6
_SHARE_IF_CHARGED = 1e-4  # of the usual added reactance, whose voltage drop acts on the branch's admittance to ground


def make_solvable(net: Net, network: Network) -> None:
    """Change them in place, after every other change to the net's branches.

    One becomes a closed switch if nothing is lost by that. Any other gains a reactance, which an added element cancels,
    so that it keeps its losses and its loading.
    """
    branches, where = network.branches, elements(network, "branches")
    short = abs(branches.z) * net.sn_mva < _LEAST_IMPEDANCE_PU
    # A switch without impedance is as pandapower wants it, and a branch that is open at both ends is not solved.
    switches, solved = network.switches, branches.z != CLOSED_SWITCH_PU
    solved[switches.branch[(switches.closed == 0) & (switches.opens_at == BOTH_ENDS)]] = False
    short &= solved
    # pandapower's first guess divides by each reactance, and its flat start fails behind a phase shift.
    if (resistive := solved & ~short & (branches.z.imag == 0)).any():
        if np.angle(branches.ratio).any() or network.sources.va_degree.any():
            for row in np.flatnonzero(resistive).tolist():
                if where[row][0] in ("line", "impedance", "trafo"):
                    _add_reactance(net, network, row, where[row], _NEGLIGIBLE_DROP_PU / full_load_mva(network))
        else:
            net.user_pf_options["init"] = "flat"
    closed = _closable(network, short, np.array([kind != "trafo" for kind, _ in where], bool))
    for row in np.flatnonzero(short).tolist():
        kind, index = where[row]
        if kind in ("trafo3w", "xward"):  # Their branches end at an inner node, which pandapower makes itself.
            continue
        start, end = (Terminal(net, network, (row, side)) for side in (FROM_END, TO_END))
        if closed[row] and kind == "switch":
            net.switch.loc[index, "z_ohm"] = 0.0
        elif closed[row]:
            net[kind].loc[index, "in_service"] = False
            is_open = ((net.switch.et == "l") & (net.switch.element == index) & ~net.switch.closed).any()
            pp.create_switch(net, start.bus, end.bus, "b", closed=not (kind == "line" and is_open), name=start.label)
        else:
            is_charged = abs(branches.y_from[row]) + abs(branches.y_to[row]) > _NEGLIGIBLE_MVA
            x = spare_reactance(network) * (_SHARE_IF_CHARGED if is_charged else 1)
            end.move(opposite_reactance(net, end.bus, x, f"cancels the reactance added to {end.label}"))
            _add_reactance(net, network, row, (kind, index), x)


def _closable(network: Network, short: Bools, is_plain: Bools) -> Bools:
    """A switch has no loading, and spreads the voltage dependence of loads over both its buses.

    It is needed all the same in a loop of short branches, whose currents cancelling reactances would leave undecided.
    """
    branches, loads = network.branches, network.loads
    negligible = short & is_plain & (abs(branches.z) * full_load_mva(network) < _NEGLIGIBLE_DROP_PU)
    negligible &= (branches.ratio == 1) & (branches.y_from == 0) & (branches.y_to == 0)
    start, end, size = branches.from_node[negligible], branches.to_node[negligible], network.node_count
    count, group = connected_components(sparse.coo_array((np.ones(len(start)), (start, end)), (size, size)), False)
    has_loop = np.bincount(group[start], minlength=count) >= np.bincount(group)
    is_particular = np.zeros(count, bool)
    is_particular[group[loads.node[(loads.s_current != 0) | (loads.s_impedance != 0)]]] = True
    is_particular[group[network.generators.node]] = True  # pandapower wants one set point at a node
    own, unrated = group[branches.from_node], np.isinf(np.minimum(branches.max_i_from, branches.max_i_to))
    return negligible & (has_loop[own] | (unrated & ~is_particular[own]))


def _add_reactance(net: Net, network: Network, row: int, element: tuple[str, int], x: float) -> None:
    """`x` is per unit on 1 MVA."""
    (kind, index), branches = element, network.branches
    own, kv = net[kind].loc[[index]], network.vn_kv[branches.to_node[row]]
    (parallel,), ohm = numbers(own, "parallel", 1), (branches.z[row] + 1j * x) * kv**2

    def change(**values: float) -> None:
        for name, value in values.items():
            net[kind][name] = numbers(net[kind], name)
            net[kind].loc[index, name] = value

    if kind == "line":
        (km,) = numbers(own, "length_km")
        per_km = {name: km * numbers(own, name)[0] for name in ("r_ohm_per_km", "c_nf_per_km", "g_us_per_km")}
        change(length_km=1, x_ohm_per_km=ohm.imag * parallel, **per_km)
    elif kind == "impedance":
        (x_pu,) = numbers(own, "xft_pu") + x * numbers(own, "sn_mva")
        change(xft_pu=x_pu, xtf_pu=x_pu)
    elif kind == "trafo":
        (vk,), (vkr,), (sn_mva,), (lv_kv,) = (
            numbers(own, name) for name in ("vk_percent", "vkr_percent", "sn_mva", "vn_lv_kv")
        )
        (steps,) = np.nan_to_num(numbers(own, "tap_pos") - numbers(own, "tap_neutral"))
        side, changer = own.reindex(columns=["tap_side", "tap_changer_type"]).astype(str).iloc[0]
        if side == "lv" and changer in ("Ratio", "Symmetrical"):
            lv_kv *= 1 + steps * numbers(own, "tap_step_percent", 0)[0] / 100
        vkx = np.copysign(np.sqrt(vk**2 - vkr**2), vk) + 100 * x * sn_mva * parallel * (kv / lv_kv) ** 2
        change(vk_percent=np.hypot(vkr, vkx))
    else:  # A switch's impedance has a fixed angle, so a line takes its place.
        net.switch.loc[index, "closed"] = False
        ka = min(branches.max_i_to[row] / kv / 3**0.5, UNRATED)
        ends = own.bus[index], own.element[index]
        pp.create_line_from_parameters(net, *ends, 1, ohm.real, ohm.imag, 0, ka, name=branches.label[row])

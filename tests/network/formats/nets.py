"""Small pandapower nets. Each call gives a new copy."""

import copy
from functools import cache, wraps

import pandapower as pp

CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"


def built_once(build):
    original = cache(build)
    return wraps(build)(lambda: copy.deepcopy(original()))


@built_once
def small_net():
    net = pp.create_empty_network(name="small")
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0)
    pp.create_lines(net, [0, 1], [1, 2], 3, CABLE)
    pp.create_load(net, 2, 1, 0.4)
    return net


@built_once
def every_element():
    net = pp.create_empty_network(name="every element", sn_mva=37, f_hz=60)
    pp.create_bus(net, 110, index=500, name="grid", geodata=(7.5, 48.0))
    pp.create_buses(net, 10, 20, index=[20, 21, 22, 23, 24, 25, 26, 30, 90, 91])
    pp.create_buses(net, 2, [10, 0.4], index=[10, 4])
    net.bus.loc[91, "in_service"] = False
    pp.create_ext_grid(net, 500, 1.02, 10, s_sc_max_mva=1000, rx_max=0.1)
    pp.create_transformer(net, 500, 20, "25 MVA 110/20 kV", tap_pos=-2, parallel=2, df=0.9)
    tap = {"tap_side": "lv", "tap_neutral": 1, "tap_min": -1, "tap_max": 3, "tap_pos": 2, "tap_step_percent": 2.5}
    pp.create_transformer_from_parameters(
        net, 23, 4, 0.63, 20.5, 0.42, 1.2, 6, 1.6, 0.3, shift_degree=150, tap_changer_type="Ratio", **tap
    )
    pp.create_transformer3w(net, 500, 30, 10, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    net.trafo3w["tap_side"] = "mv"
    pp.create_lines(net, [21, 22, 22, 23, 24, 24, 24], [22, 23, 23, 24, 20, 90, 91], 2.5, CABLE, index=range(10, 17))
    net.line.loc[10, ["parallel", "df", "g_us_per_km"]] = 2, 0.8, 3.0
    net.line.loc[15, "in_service"] = False
    pp.create_switch(net, 20, 21, "b")
    pp.create_switch(net, 20, 14, "l", closed=False)
    pp.create_switch(net, 21, 10, "l")
    pp.create_switch(net, 24, 25, "b", z_ohm=0.3, in_ka=0.2)
    pp.create_switch(net, 24, 30, "b", closed=False)
    pp.create_impedance(net, 25, 26, 0.01, 0.03, 5, bf_pu=0.01, bt_pu=0.02)
    pp.create_load(net, 22, 2, 0.8, scaling=0.7, const_z_p_percent=30, const_i_p_percent=20, const_z_q_percent=80)
    pp.create_loads(net, [4, 30, 10, 90, 26], [0.3, 5, 8, 0.07, 0.5], [0.1, 2, 3, 0, 0.2])
    pp.create_load(net, 23, 9, in_service=False)
    pp.create_sgen(net, 23, 1, -0.2, scaling=0.5)
    pp.create_storage(net, 24, -0.3, 1, q_mvar=0.1)
    pp.create_motor(net, 25, 0.4, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_asymmetric_load(net, 4, 0.01, 0.02, 0.03, 0.01)
    pp.create_ward(net, 25, 0.2, 0.1, 0.3, -0.2)
    pp.create_xward(net, 10, 0.2, 0.1, 0.1, 0.1, 0.5, 9, 1.0)
    pp.create_shunt(net, 24, -0.3, 0.002, vn_kv=22, step=2, max_step=4)
    pp.create_gen(net, 26, 0.8, 1.0, min_q_mvar=-0.2, max_q_mvar=0.2, scaling=0.9)
    return net


@built_once
def _substation_feeder():
    net = pp.create_empty_network(name="substation feeder", sn_mva=10)
    pp.create_buses(net, 5, [110, 20, 20, 20, 20])
    pp.create_ext_grid(net, 0, 1.02)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "tap_pos": 2}
    pp.create_transformer_from_parameters(
        net, 0, 1, 16, 110, 21, 0.4, 12, 20, 0.5, 150, tap_changer_type="Ratio", **tap
    )
    pp.create_lines_from_parameters(net, [1, 2, 3], [2, 3, 4], 3, 0.2, 0.35, 250, 0.3, df=0.9, parallel=[2, 1, 1])
    pp.create_loads(net, [2, 3, 4], 2, 1.1, scaling=0.9)
    return net


def substation_feeder(**transformer):
    """A transformer from bus 0 to 1, with these columns changed, and a row of three loaded buses."""
    net = _substation_feeder()
    for name, value in transformer.items():
        net.trafo[name] = value
    return net

"""A feeder behind a tap changer, small enough to enumerate in pandapower."""

import pandapower as pp

import planner
from tests.network.formats.nets import CABLE, built_once

LEVELS = {"light": (0.4, 6000), "peak": (1, 2760)}  # load factor and hours
PRICE, FACTOR = 100, 10
TAPS = [{"transformer": "trafo 0"}]
BANKS = {"buses": [2, 3], "module_kvar": 600, "fixed_cost": [4000, 6000]}


@built_once
def net():
    built = pp.create_empty_network(name="substation")
    pp.create_buses(built, 4, [110, 20, 20, 20])
    pp.create_ext_grid(built, 0)
    pp.create_transformer(built, 0, 1, "25 MVA 110/20 kV", tap_pos=0)
    pp.create_lines(built, [1, 2], [2, 3], 6, CABLE)
    pp.create_loads(built, [2, 3], 2.5, 1.8)
    return built


def study(network=None, **sections):
    levels = [
        {"name": name, "load_factor": factor, "hours": hours, "price_per_mwh": PRICE}
        for name, (factor, hours) in LEVELS.items()
    ]
    economics = {"objective": "losses", "operation_factor": FACTOR}
    defaults = {"economics": economics, "limits": {"vm_min_pu": 0.9}, "search": {"stall_generations": 25}}
    return planner.Study(network=net() if network is None else network, levels=levels, **defaults | sections)


def cost(positions=range(-9, 10), vm_min_pu=0.9, banks=()):
    """Of the losses, with the best of these positions at each level. Where none keeps `vm_min_pu`, it is lifted."""
    total = 0
    for factor, hours in LEVELS.values():
        flows, twin = [], net()
        twin.load["scaling"] = factor
        for bus, kvar in banks:
            pp.create_shunt(twin, bus, -kvar / 1e3)
        for position in positions:
            twin.trafo["tap_pos"] = position
            pp.runpp(twin, numba=False, tolerance_mva=1e-10)
            if twin.res_bus.vm_pu.max() <= 1.05:
                flows.append(
                    (twin.res_bus.vm_pu.min() < vm_min_pu, twin.res_line.pl_mw.sum() + twin.res_trafo.pl_mw[0])
                )
        total += FACTOR * PRICE * hours * min(flows)[1]
    return total

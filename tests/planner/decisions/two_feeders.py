"""Two made-up feeders from two substations, with lengths and two ties, and what pandapower makes of a changed net.

0 - 1 - 2 - 3 - 4 - 5 ... 8 - 7 - 6       Line n is the n-th of LINES.
        |       :
        9 ----- 10
"""

from copy import deepcopy
from functools import cache

import pandapower as pp

from network.formats.load import load_network
from scenarios.study.study import Study

LINES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (6, 7), (7, 8), (2, 9), (9, 10), (5, 8), (10, 4)]
TIES = ("line 9", "line 10")
KM = [2, 1.5, 2, 1, 2.5, 1, 1.5, 1, 1, 0.5, 0.8]
FACTORS = 0.4, 1
LEVELS = [{"name": f"at {factor}", "load_factor": factor, "hours": 4380, "price_per_mwh": 100} for factor in FACTORS]
ECONOMICS = {"objective": "losses", "operation_factor": 5}
HEAVY = {"name": "heavy", "r_ohm_per_km": 0.19, "x_ohm_per_km": 0.35, "max_i_a": 420, "cost_per_km": 20_000}
UNITS = [{"name": "50 A", "cost": 9000, "max_i_a": 50}, {"name": "200 A", "cost": 15_000, "max_i_a": 200, "steps": 8}]
SWITCHES = {"switches": {"switchable": "all", "cost_per_change": 100}}
REGULATORS = {"new_regulators": {"catalogue": UNITS}}
CONDUCTORS = {"reconductoring": {"catalogue": [HEAVY], "cost_per_stretch": 1000}}
EVERY_KIND = SWITCHES | REGULATORS | CONDUCTORS
PLAN = {
    "open_branches": ["line 4", "line 10"],
    "regulators": [{"branch": "line 2", "unit": "200 A", "position": [1, 5]}],
    "conductors": [{"branch": f"line {line}", "conductor": "heavy"} for line in (0, 1)],
}


def net():
    return deepcopy(_net())


@cache
def _loaded():
    return load_network(net())


@cache
def _net():
    made = pp.create_empty_network()
    buses = pp.create_buses(made, 11, 11)
    starts, ends = zip(*LINES, strict=True)
    pp.create_lines_from_parameters(made, starts, ends, KM, 0.6, 0.4, 10, 0.2)
    made.line.loc[[9, 10], "in_service"] = False
    pp.create_loads(made, [bus for bus in buses if bus not in (0, 6)], 0.35, 0.15)
    for bus in (0, 6):
        pp.create_ext_grid(made, bus)
    return made


def study_of(network=None, **sections):
    usual = {"economics": ECONOMICS, "levels": LEVELS, "limits": {"vm_min_pu": 0.9, "vm_max_pu": 1.06}}
    return Study(network=_loaded() if network is None else network, **usual | sections)


def solved(changed, **start):
    pp.runpp(changed, numba=False, tolerance_mva=1e-8, **start)
    return changed


def loss_kw(solved_net):
    return 1e3 * (solved_net.res_ext_grid.p_mw.sum() - solved_net.res_load.p_mw.sum())

"""A small study to evaluate plans on, and the same feeder in pandapower."""

from pathlib import Path

import pandapower as pp

from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from scenarios.study.study import Study
from tests.random_feeders import pandapower_twin, random_feeder, run_pandapower

FIXTURES = Path(__file__).parents[2] / "fixtures" / "format-1"
FEEDER = random_feeder(1, 8, max_i_a=1000)  # pandapower's twin is rated 1 kA
FAR, MIDDLE, NEAR = (int(FEEDER.loads.node[place]) + 1 for place in (-1, 3, 0))
LEVELS = [
    {"name": "night", "load_factor": 0.3, "hours": 5000, "price_per_mwh": -10, "solar_factor": 0},
    {"name": "day", "load_factor": 1.0, "hours": 3000, "price_per_mwh": 80, "solar_factor": 0.5},
]
BANKS = {"buses": [FAR, MIDDLE], "module_kvar": 300, "fixed_cost": [10, 18, 24], "switched_cost": [200, 350, 450]}
MACHINE = {"p_min_kw": 100, "p_max_kw": 400, "s_max_kva": 450, "pf_inject": 0.8, "pf_absorb": 0.96}
GENERATOR = {"bus": FAR, "price_per_mvah": 30, **MACHINE}


def verdict_on(plan, **sections):
    usual = {"economics": {"operation_factor": 2}, "limits": {"vm_min_pu": 0.9}, "levels": LEVELS, "capacitors": BANKS}
    study = Study(**{"network": FEEDER, **usual, **sections})
    return evaluate_plan(study, *read_plan(plan, study))


def bank(kvar, bus=FAR):
    return {"capacitors": [{"bus": bus, "kvar": kvar}]}


def in_pandapower(load_factor, *, shunt_kvar=0, p_kw=0, q_kvar=0):
    """Solved, with a shunt and an injection at the far bus."""
    net = pandapower_twin(FEEDER)
    net.load.scaling = load_factor
    pp.create_shunt(net, FAR - 1, -shunt_kvar / 1e3)
    pp.create_sgen(net, FAR - 1, p_kw / 1e3, q_kvar / 1e3)
    return run_pandapower(net)

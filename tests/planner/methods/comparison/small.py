"""Studies that every method solves in a moment, and their optimum by enumeration."""

import math
from itertools import product

from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from planner.methods.bank_sizing.trial import SizingTrial
from planner.methods.context import Clock, MethodContext
from tests.random_feeders import random_feeder
from tests.scenarios.studies import study_with

OTHER_METHODS = ["approach-1", "approach-2", "opf-rounded", "greedy"]
LEVELS = [
    {"name": "night", "load_factor": 0.3, "hours": 4000, "price_per_mwh": 50},
    {"name": "day", "load_factor": 1, "hours": 4760, "price_per_mwh": 80},
]
BANKS = {"module_kvar": 300, "fixed_cost": [500, 800, 1000], "switched_cost": [900, 1200, 1400]}


def small_study(seed=0, *, sites=2, loops=0, banks=(), economics=(), **sections):
    network = random_feeder(seed, 8, loops=loops)
    buses = (network.loads.node[-sites:] + 1).tolist()
    stated = {
        "network": network,
        "levels": LEVELS,
        "limits": {"vm_min_pu": 0.9, "vm_max_pu": 1.1},
        "economics": {"objective": "losses", "operation_factor": 1, **dict(economics)},
        "capacitors": {"buses": buses, **({} if "catalogue" in banks else BANKS), **dict(banks)},
    }
    return study_with(**stated | sections)


def trial_of(study):
    return SizingTrial(MethodContext(study, Clock(math.inf)))


def least_cost(study):
    """Every size at every site and level, each priced by the evaluation."""
    schedules = list(product(study.catalogue.sizes_kvar, repeat=len(study.levels)))
    plans = (
        {"capacitors": [{"bus": bus, "kvar": list(kvar)} for bus, kvar in zip(study.bank_sites, chosen, strict=True)]}
        for chosen in product(schedules, repeat=len(study.bank_sites))
    )
    evaluations = (evaluate_plan(study, *read_plan(plan, study)) for plan in plans)
    return min(evaluation.total_cost for evaluation in evaluations if evaluation.feasible)

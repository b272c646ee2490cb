"""Search problems on the 33-bus feeder, whose plans can be written and read as plain dicts."""

import numpy as np

from planner.methods.setup import problem_for
from planner.search.operators.context import OperatorContext
from results.records.plan import Plan
from tests.scenarios.studies import study_with

LEVELS = [
    {"name": "night", "load_factor": 0.4, "hours": 4000, "price_per_mwh": 50},
    {"name": "day", "load_factor": 1, "hours": 4760, "price_per_mwh": 80},
]
MODULES = {"module_kvar": 300, "fixed_cost": [900, 1500, 2000, 2400], "switched_cost": [1200, 1900, 2500, 3000]}


def context_of(seed=0, **sections):
    stated = {
        "levels": LEVELS,
        "limits": {"vm_min_pu": 0.9},
        "economics": {"objective": "losses", "operation_factor": 1},
    }
    return OperatorContext(problem_for(study_with(**stated | sections)), np.random.default_rng(seed))


def plans_of(context, batch):
    encoding = context.problem.encoding
    return [encoding.plan(encoding.at_every_level(genes)) for genes in batch]


def with_banks(context, modules):
    """The genome of `{bus: modules on at each level}`."""
    banks = [{"bus": bus, "kvar": [300 * count for count in on]} for bus, on in modules.items()]
    return context.problem.encoding.genes_of(Plan(capacitors=banks))


def banks_of(context, batch):
    return [
        {bank.bus: tuple(round(kvar / 300) for kvar in bank.kvar) for bank in plan.capacitors}
        for plan in plans_of(context, batch)
    ]

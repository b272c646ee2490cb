"""The quick version of `benchmarks/generators.py`, and the model that siting rests on."""

from itertools import combinations, product

import numpy as np
import pytest

import planner
from planner.decisions.generators.siting.resiting import Resiting
from planner.decisions.registry import kinds_of
from planner.methods.genetic import search_study
from planner.methods.setup import problem_for
from planner.search.candidates import Candidates
from planner.search.operators.context import OperatorContext
from results.records.plan import Plan
from tests.planner.decisions.generators.optimum import flow
from tests.planner.decisions.problems import context_of, plans_of
from tests.public_data import public
from tests.scenarios.studies import study_with

UNIT = {"name": "unit", "cost": 0, "p_max_kw": 5000, "price_per_mwh": 0}
FREE_FACTOR = UNIT | {"s_max_kva": 7500, "pf_inject": 0.6}


def least_losses(network, units, unit):
    """The total cost is the losses in kW."""
    return study_with(
        network=network,
        levels=[{"load_factor": 1, "hours": 1000, "price_per_mwh": 1}],
        limits={"vm_min_pu": 0.9},
        economics={"objective": "losses", "operation_factor": 1},
        new_generators={"buses": "all", "max_units": units, "catalogue": [unit]},
    )


@pytest.mark.parametrize(("feeder", "unit", "kw"), [("baran-wu-33", UNIT, 71.457), ("baran-wu-69", FREE_FACTOR, 4.268)])
def test_three_units_reach_the_least_losses(feeder, unit, kw):
    assert search_study(least_losses(feeder, 3, unit)).record.history[-1].cost == pytest.approx(kw, abs=0.01)


def test_wandering_leaves_a_layout_that_no_one_move_improves():
    study = planner.load_study(public("cases", "plans", "dg7pf-118", "study.toml"))
    context = OperatorContext(problem_for(study), np.random.default_rng(0))
    stuck = Plan(generators=[{"bus": bus, "unit": "dg", "p_kw": 0} for bus in (29, 42, 50, 74, 80, 96, 110)])
    candidates = Candidates(context.problem, kinds_of(study))
    start = candidates.best(candidates.encoding.genes_of(stuck)[None])
    assert start.cost == pytest.approx(127.761, abs=0.05)
    best = candidates.plan(candidates.best(Resiting(context).wander(start.genes)))
    assert [one.bus for one in best.generators] == [20, 41, 50, 74, 80, 96, 110]


@pytest.mark.parametrize("seed", range(3))
def test_the_walk_finds_the_best_of_a_catalogue_under_a_budget_and_a_voltage_limit(seed):
    rng = np.random.default_rng(seed)
    buses, sizes = sorted(rng.choice(np.arange(6, 34), 7, replace=False).tolist()), [250, 500, 900]
    costs = dict(zip(sizes, (rng.uniform(60, 90, 3) * sizes).tolist(), strict=True))
    units = [UNIT | {"name": str(kw), "p_min_kw": kw, "p_max_kw": kw, "cost": costs[kw]} for kw in sizes]
    budget = rng.uniform(90_000, 130_000)
    context = context_of(
        network="kashem-33",
        limits={"vm_min_pu": 0.925},
        economics={"objective": "losses", "operation_factor": 5, "budget": budget},
        new_generators={"buses": buses, "max_units": 3, "catalogue": units},
    )

    def cost(layout):
        injected = np.zeros(32)
        injected[[bus - 2 for bus in layout]] = list(layout.values())
        vm, _, lost = flow([0.4, 1], injected)
        price = sum(costs[kw] for kw in layout.values())
        return price + 5 * lost @ [200, 380.8] if vm.min() >= 0.925 and price <= budget else np.inf

    layouts = (
        dict(zip(some, kw, strict=True))
        for count in (1, 2, 3)
        for some in combinations(buses, count)
        for kw in product(sizes, repeat=count)
    )
    genes, resiting = context.problem.nothing_bought(), Resiting(context)
    for operator in (resiting.descend, resiting.wander):
        batch = operator(genes)
        genes = batch[context.problem.score(batch).ranking()[0]]
    (plan,) = plans_of(context, [genes])
    assert cost({one.bus: int(one.unit) for one in plan.generators}) == min(map(cost, layouts)) < np.inf

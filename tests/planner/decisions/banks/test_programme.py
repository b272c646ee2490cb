"""The tree's figures against power flows, and the dynamic programme against enumeration."""

from itertools import product

import numpy as np
import pytest

from planner.decisions.banks.on_surrogate import SurrogateSearch
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate.fit import fitted
from planner.decisions.banks.tree.figures import Figures
from planner.decisions.banks.tree.junctions import Junctions
from planner.decisions.banks.tree.schedules import Schedules
from planner.evaluation.evaluate import evaluate_plan
from planner.planning import bare_plan
from planner.search.operators.site_sensitivity import SiteSensitivity
from tests.planner.decisions.problems import LEVELS, MODULES, context_of, plans_of, with_banks
from tests.public_data import public
from tests.random_feeders import random_feeder

TWO_MODULES = {"module_kvar": 300, "fixed_cost": [900, 1500], "switched_cost": [1200, 1900]}
NO_TAPS = np.arange(0)


def banks(seed=0, **sections):
    context = context_of(seed, **{"capacitors": MODULES | {"buses": "all"}} | sections)
    block = context.problem.encoding.block(BankGenes)
    return context, block, SiteSensitivity(context.problem, block.ports)


@pytest.mark.parametrize("seed", range(3))
def test_the_stretches_of_a_radial_feeder_add_up_to_its_shared_resistances(seed):
    context, block, sites = banks(seed, network=random_feeder(seed, 60))
    shared = sites.resistances(np.sort(context.rng.choice(block.sites, 25, False)), context.problem.nothing_bought())
    junctions = Junctions.of(shared)
    stretch = junctions.along_stretches(shared.diagonal()[:, None])
    assert junctions.holds.T @ (stretch * junctions.holds) == pytest.approx(shared, abs=1e-9 * shared.max())
    values = context.rng.random((25, 2))
    outside = [values[holds == 0].max(axis=0, initial=0) for holds in junctions.holds]
    assert (junctions.most_outside(values) == outside).all()


def test_the_figures_foresee_the_cost_and_the_lowest_voltage_of_quite_another_plan():
    context, block, sites = banks(limits={"vm_min_pu": 0.935})
    problem, here, there = context.problem, {14: (1, 1), 30: (2, 4)}, {8: (1, 2), 24: (2, 2), 32: (1, 3)}
    model, start = fitted(problem, sites, with_banks(context, here), np.arange(block.sites), NO_TAPS)
    added, junctions = np.zeros((block.sites, 2)), Junctions.of(model.resistance)
    for sign, plan in ((-1, here), (1, there)):
        for bus, modules in plan.items():
            added[problem.study.bank_sites.index(bus)] += sign * 300 * np.array(modules)
    before, after = (
        evaluate_plan(problem.study, plan).levels
        for plan in plans_of(context, [with_banks(context, here), with_banks(context, there)])
    )
    costs = Figures.costs(model, start, junctions).after(added, junctions)
    true = [other.energy_cost - one.energy_cost for one, other in zip(before, after, strict=True)]
    by_slopes_alone = (start.slope.T * added).sum(axis=0)
    assert (abs(costs.value - true) < 0.05 * abs(by_slopes_alone - true)).all()

    # A margin is in kvar, and in proportion to its voltage's.
    margins = Figures.margins(model, start, junctions)
    tightest = np.flatnonzero(margins.level == 1)[0]
    true = margins.value[tightest] * (after[1].vm_min_pu - 0.935) / (before[1].vm_min_pu - 0.935)
    by_slopes_alone = margins.value[tightest] + margins.slope[:, tightest] @ added[:, 1]
    assert before[1].vm_min_bus == after[1].vm_min_bus
    assert abs(margins.after(added, junctions).value[tightest] - true) < abs(by_slopes_alone - true)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("offer", "changes"),
    [
        ({}, {}),
        ({}, {"limits": {"vm_min_pu": 0.945}}),
        ({}, {"limits": {"vm_min_pu": 0.9, "reverse_flow": False}}),
        ({}, {"economics": {"objective": "losses", "operation_factor": 1, "budget": 3000}}),
        ({"max_sites": 2}, {}),
        ({"switched_cost": []}, {"limits": {"vm_min_pu": 0.94}}),
    ],
    ids=["free", "voltage", "reverse flow", "budget", "sites", "fixed"],
)
def test_two_programmes_reach_the_best_of_all_plans(offer, changes, seed):
    offer = {key: value for key, value in (TWO_MODULES | offer).items() if value}
    context, block, sites = banks(seed, capacitors=offer | {"buses": [8, 14, 17, 24, 31]}, **changes)
    problem, search, genes = context.problem, SurrogateSearch(context, sites), context.problem.nothing_bought()
    for _ in range(2):
        batch = np.vstack([genes, search.propose(genes, np.arange(5), [search.programme])])
        genes = batch[problem.score(batch).ranking()[0]]

    sizes = np.array(list(product(range(3), repeat=5 * block.option_levels))).reshape(-1, 5, block.option_levels)
    sizes = sizes[sizes.any(axis=2).sum(axis=1) <= block.slots]
    plans = problem.encoding.empty().copies(len(sizes))
    slots = plans.slots(block)._make([np.tile(np.arange(5), (len(sizes), 1)), sizes])
    every = problem.score(problem.encoding.join(plans.with_slots(block, slots)))
    (violation,), (cost,) = problem.score(genes[None])
    assert (violation, cost) == (0, pytest.approx(every.cost[every.violation == 0].min()))


def test_many_levels_form_tiers_and_the_present_schedules_stay():
    levels = [LEVELS[0] | {"name": str(number), "hours": 700} for number in range(12)]
    context, block, _ = banks(levels=levels)
    wanted, odd = context.rng.random(12), np.arange(12)[None] % 2
    size = Schedules.of(block, np.arange(3), wanted, odd, context.rng).size
    assert not size[0].any()
    assert (size[-1] == odd).all()
    assert 100 < len(size) <= 131
    assert (np.diff(size[:-1, wanted.argsort()], axis=1) >= 0).all()


def test_of_a_fine_catalogue_the_sizes_of_best_value_are_tried():
    offer = {"module_kvar": 10, "fixed_cost": [10 * n + (0 if n % 10 == 0 else 500) for n in range(1, 101)]}
    context, block, _ = banks(capacitors=offer | {"buses": "all"})
    size = Schedules.of(block, np.arange(3), np.arange(2), np.zeros((0, 2), np.int64), context.rng).size
    assert len(size) <= 15
    assert set(range(10, 101, 10)) - set(size[:, 0].tolist()) <= {90, 100}


@pytest.mark.parametrize(
    "changes",
    [
        {"levels": [LEVELS[0] | {"price_per_mwh": 0}, LEVELS[1] | {"price_per_mwh": 0}]},
        {"levels": [LEVELS[0] | {"load_factor": 0}, LEVELS[1]]},
        {"economics": {"objective": "losses", "operation_factor": 1, "budget": 0}},
        {"capacitors": {"buses": "all", "module_kvar": 300, "fixed_cost": [0, 0]}},
        {"limits": {"vm_min_pu": 0.9999}},
    ],
    ids=["free losses", "no load", "no money", "free banks", "hopeless"],
)
def test_odd_studies_end_no_worse_than_without_the_surrogate(changes):
    study = banks(**changes)[0].problem.study.changed({"search.max_generations": 6})
    own, other = (bare_plan(study.changed({"search.annealing": on})).search.history[-1] for on in (True, False))
    assert (own.violation, own.cost - 0.01) <= (other.violation, other.cost)


@pytest.mark.parametrize("seed", range(3))
def test_a_sagging_feeder_ends_near_its_reference_cost_or_below(seed):
    result = bare_plan(public("cases", "plans", "heavy-85", "study.toml"), seed=seed)
    assert result.feasible
    assert result.total_cost <= 440_879.30 + 25

"""The surrogate against power flows, and the annealing against enumeration."""

from itertools import product

import numpy as np
import pytest

from planner.decisions.banks.annealing.configurations import switched_configurations
from planner.decisions.banks.on_surrogate import SurrogateSearch
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate import model as compiled
from planner.decisions.banks.surrogate.fit import fitted
from planner.decisions.banks.surrogate.regions import NARROW, WIDE, Regions
from planner.evaluation.evaluate import evaluate_plan
from planner.search.operators.site_sensitivity import SiteSensitivity
from tests.planner.decisions.problems import LEVELS, MODULES, banks_of, context_of, plans_of, with_banks
from tests.random_feeders import random_feeder

cost_change, resize = compiled.cost_change.py_func, compiled.resize.py_func  # Only kernels can call compiled parts.
BUSES = [14, 24, 30]
EVERY_SITE, NO_TAPS = np.arange(len(BUSES)), np.arange(0)


def annealing(seed=0, banks=(), **sections):
    context = context_of(seed, capacitors=MODULES | {"buses": BUSES, **dict(banks)}, **sections)
    return context, SiteSensitivity(context.problem, context.problem.encoding.block(BankGenes).ports)


def annealed(context, sites, genes, pool):
    search = SurrogateSearch(context, sites)
    return search.propose(genes, pool, [search.annealing()])


def energy_cost(context, banks):
    (plan,) = plans_of(context, [with_banks(context, banks)])
    return evaluate_plan(context.problem.study, plan).levels[1].energy_cost


@pytest.mark.parametrize("added", [(1, 0), (0, 2), (2, 2), (-1, 3)])
def test_the_surrogate_foresees_the_losses(added):
    (context, sites), (at_14, at_30) = annealing(), added
    surrogate, walker = fitted(context.problem, sites, with_banks(context, {14: (1, 1)}), EVERY_SITE, NO_TAPS)
    true = energy_cost(context, {14: (1, 1 + at_14), 30: (0, at_30)}) - energy_cost(context, {14: (1, 1)})
    worth = context.problem.study.levels[1].present_worth
    assert cost_change(surrogate, walker, 1, 0, 2, 300.0 * at_14, 300.0 * at_30) == pytest.approx(
        worth * true, rel=0.05
    )


def test_two_resizings_change_the_surrogate_as_much_as_both_at_once(monkeypatch):
    monkeypatch.setattr(compiled, "add_to_margins", compiled.add_to_margins.py_func)
    context, sites = annealing()
    surrogate, walker = fitted(context.problem, sites, context.problem.nothing_bought(), EVERY_SITE, NO_TAPS)
    together, first = (cost_change(surrogate, walker, 1, 0, 2, 600.0, to_b) for to_b in (900.0, 0.0))
    resize(surrogate, walker, 300.0 * np.arange(5), 0, np.array([0, 2]))
    assert first + cost_change(surrogate, walker, 1, 0, 2, 0.0, 900.0) == pytest.approx(together, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"limits": {"vm_min_pu": 0.945}},
        {"economics": {"objective": "losses", "operation_factor": 1, "budget": 3000}},
        {"banks": {"max_sites": 1}},
    ],
    ids=["free", "voltage", "budget", "sites"],
)
def test_three_annealings_reach_the_best_of_all_plans(changes, seed):
    context, sites = annealing(seed, **changes)
    problem, genes = context.problem, context.problem.nothing_bought()
    for _ in range(3):
        batch = np.vstack([genes, annealed(context, sites, genes, EVERY_SITE)])
        genes = batch[problem.score(batch).ranking()[0]]

    block, encoding = problem.encoding.block(BankGenes), problem.encoding
    sizes = np.array(list(product(range(5), repeat=6))).reshape(-1, 3, 2)
    sizes = sizes[sizes.any(axis=2).sum(axis=1) <= block.slots]
    plans = encoding.empty().copies(len(sizes))
    slots = plans.slots(block)._make([np.tile(EVERY_SITE, (len(sizes), 1)), sizes])
    every = problem.score(encoding.join(plans.with_slots(block, slots)))
    (violation,), (cost,) = problem.score(genes[None])
    assert (violation, cost) == (0, pytest.approx(every.cost[every.violation == 0].min()))


def test_banks_outside_the_pool_stay():
    context, sites = annealing()
    found = banks_of(context, annealed(context, sites, with_banks(context, {24: (4, 1)}), np.array([0, 2])))
    assert len(found) > 1
    assert all(banks[24] == (4, 1) for banks in found)


def test_it_proposes_nothing_where_the_flow_diverges():
    context, sites = annealing(levels=[{**LEVELS[1], "load_factor": 9}])
    assert not len(annealed(context, sites, context.problem.nothing_bought(), EVERY_SITE))


@pytest.mark.parametrize("scope", [WIDE, NARROW], ids=lambda scope: scope.name)
def test_the_regions_of_a_large_feeder_cover_every_bank(scope):
    context, sites = annealing(banks={"buses": "all"}, network=random_feeder(1, 600, total_mw=10))
    candidates = context.problem.study.bank_sites
    used = context.rng.choice(len(candidates), 20, replace=False).tolist()
    genes = with_banks(context, {candidates[site]: (1, 1) for site in used})
    pools = Regions(context.problem, sites, context.rng).pools(genes, scope)
    assert set(used) <= set(np.concatenate(pools).tolist())
    assert all(len(pool) == scope.sites and (np.diff(pool) > 0).all() for pool in pools)


@pytest.mark.parametrize(
    ("switching", "expected"),
    [("stepped", [[0, 1], [0, 1, 2], [1, 2]]), ("on-off", [[0, 1], [0, 1, 2], [0, 2], [1, 2]])],
)
def test_the_configurations_of_two_modules(switching, expected):
    context, _ = annealing(banks={"fixed_cost": [1, 2], "switched_cost": [2, 3], "switching": switching})
    found = switched_configurations(context.problem.study.catalogue)
    assert [sizes.tolist() for sizes in np.split(found.sizes, found.start[1:-1])] == expected


def test_taps_move_with_the_banks_to_the_best_of_all_plans():
    regulators = [{"from_bus": 6, "to_bus": 7, "step_percent": 1, "steps": 3}]
    context, sites = annealing(banks={"buses": [30]}, regulators=regulators, limits={"vm_min_pu": 0.93})
    problem, genes = context.problem, context.problem.nothing_bought()
    for _ in range(3):
        batch = np.vstack([genes, annealed(context, sites, genes, np.arange(1))])
        genes = batch[problem.score(batch).ranking()[0]]
    every = np.array(list(product(*map(range, problem.encoding.lower, problem.encoding.upper + 1))))
    scores = problem.score(every)
    assert problem.score(genes[None]).cost[0] == pytest.approx(scores.cost[scores.violation == 0].min())
    assert problem.encoding.split(genes[None]).controls.any()


def test_a_few_probed_sites_stand_for_all_on_a_large_feeder(monkeypatch):
    context, sites = annealing(banks={"buses": "all"}, network=random_feeder(1, 1200, total_mw=10))
    genes, pool = context.problem.nothing_bought(), np.arange(0, 1199, 8)
    before = context.problem.objective.power_flows
    _, guessed = fitted(context.problem, sites, genes, pool, NO_TAPS)
    assert context.problem.objective.power_flows - before < len(pool)
    monkeypatch.setattr("planner.decisions.banks.surrogate.probes._MOST_NODE_FLOWS", np.inf)
    _, measured = fitted(context.problem, sites, genes, pool, NO_TAPS)
    assert guessed.slope == pytest.approx(measured.slope, abs=0.01 * abs(measured.slope).max())

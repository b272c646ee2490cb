"""Every method keeps the evaluation's limits on voltage step and resonance: small studies against enumeration."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import planner
from network.errors import InputError
from network.model import Shunts
from planner.decisions.banks.pricing import assess
from planner.decisions.banks.quality import step_percent_per_kvar
from planner.decisions.banks.search.price_list import price_list
from planner.decisions.banks.search.prices import add_bank_prices
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.exact.solve import solve_exactly
from results.records.plan import Bank
from tests.planner.methods.exact.enumeration import least_cost
from tests.planner.methods.exact.random_studies import NAMED, Draft

CASES = list(product(["stepped", "on-off", "named"], range(4)))


def limited(kind, seed):
    """A site beside an old bank, where one size resonates, and where odd seeds limit the step."""
    draft = Draft(seed)
    site, rng = draft.buses[0], draft.rng
    draft.levels[0]["load_factor"], draft.economics["operation_factor"] = 0.05, 30
    draft.banks = {"buses": [site], "module_kvar": 300, "switching": kind}
    draft.banks |= {"fixed_cost": [900, 1500, 2100, 2700], "switched_cost": [1000, 1700, 2300, 2900]}
    if kind == "named":
        whole = {"name": "S600", "steps_kvar": [600], "cost": 2800}
        draft.banks = {"buses": [site], "catalogue": [*NAMED, whole], "max_kvar_per_bus": 1200, "max_banks_per_bus": 2}
    sources = replace(draft.network.sources, z_short_circuit=[0.004j], z_weakest=[0.01j])
    old = Shunts(["shunt 0"], [draft.buses[seed // 2] - 1], [0.1j])
    draft.network = replace(draft.network, sources=sources, shunts=old)
    kvar = float(rng.choice([300, 600]))
    (bank,) = assess(draft.study(), [Bank(bus=site, kvar=(kvar, kvar))], "plan").entries
    draft.limits |= {"resonance_margin": 0.2, "harmonics": bank.resonance_orders[:1]}
    if seed % 2:
        draft.limits["max_voltage_step_percent"] = 600 * step_percent_per_kvar(draft.network, [site])[0]
    return draft.study()


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_search_prices_and_forbids_as_the_evaluation_does(kind, seed):
    study = limited(kind, seed)
    prices, verdicts = price_list(study), set()
    for sizes in product(range(len(prices.kvar)), repeat=2):
        cost, breaches = np.zeros(1), np.zeros(1)
        add_bank_prices(prices, np.zeros((1, 1), np.int64), np.array([[sizes]]), cost, breaches)
        try:
            verdict = assess(study, [Bank(bus=study.bank_sites[0], kvar=prices.kvar[list(sizes)].tolist())], "plan")
        except InputError:
            assert cost[0] == math.inf
        else:
            assert (cost[0], bool(breaches[0])) == (verdict.entries[0].cost, bool(verdict.violations))
            verdicts.add(bool(breaches[0]))
    assert verdicts == {False, True}


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_methods_find_the_enumerated_optimum(kind, seed):
    study = limited(kind, seed)
    least, exact = least_cost(study), solve_exactly(study, time_limit=math.inf)
    assert least * (1 - 1e-6) <= exact.bound.lower_bound <= least
    assert exact.proved and evaluate_plan(study, exact.plan).total_cost == pytest.approx(least, rel=1e-9)
    searched = planner.plan(study, seed=seed)
    assert searched.feasible and searched.total_cost == pytest.approx(least, rel=1e-9)
    assert planner.compare(study, methods=["greedy"]).methods[0].feasible

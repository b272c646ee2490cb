"""The operators that know no kind of decision, on a study that has every kind."""

import numpy as np
import pytest

from planner.evaluation.evaluate import evaluate_plan
from planner.search.operators.generic import GeneSteps, sample, shake
from tests.planner.decisions.problems import MODULES, banks_of, context_of, plans_of, with_banks

UNIT = {"p_max_kw": 300, "s_max_kva": 330, "pf_inject": 0.85, "pf_absorb": 0.95, "price_per_mwh": 20}


@pytest.fixture
def context():
    return context_of(
        capacitors=MODULES | {"buses": "all", "max_sites": 8},
        generators=[{"bus": 18, **UNIT}],
        new_generators={"buses": [14, 24, 30], "max_units": 2, "catalogue": [{"name": "gas", "cost": 900, **UNIT}]},
        installed_banks=[{"bus": 7, "step_kvar": 150, "steps": 3}],
        regulators=[{"from_bus": 5, "to_bus": 6, "step_percent": 1, "steps": 4}],
    )


def is_repaired(context, batch):
    encoding = context.problem.encoding
    within = (encoding.lower <= batch) & (batch <= encoding.upper)
    return within.all() and (encoding.repair(batch.copy()) == batch).all()


def test_a_sample_starts_with_the_plan_that_buys_nothing(context):
    batch = sample(context, 50)
    assert is_repaired(context, batch)
    assert len(np.unique(batch, axis=0)) == 50
    assert evaluate_plan(context.problem.study, plans_of(context, batch)[0]).investment == 0


def test_the_search_and_the_evaluation_price_random_plans_alike(context):
    batch = sample(context, 20)
    scores, evaluations = context.problem.score(batch), plans_of(context, batch)
    evaluations = [evaluate_plan(context.problem.study, plan) for plan in evaluations]
    assert scores.cost == pytest.approx([one.total_cost for one in evaluations], rel=1e-6)
    assert (scores.violation == 0).tolist() == [one.feasible for one in evaluations]


def test_gene_steps_change_one_gene_by_one():
    context = context_of(capacitors=MODULES | {"buses": [18]})
    found = banks_of(context, GeneSteps(context).propose(with_banks(context, {18: (1, 4)})))
    assert sorted(banks[18] for banks in found) == [(0, 4), (1, 3), (2, 4)]


def test_a_shake_keeps_most_banks(context):
    banks = dict.fromkeys((4, 9, 16, 21, 25, 31), (1, 2))
    genes = with_banks(context, banks)
    batch = np.array([shake(context, genes) for _ in range(30)])
    assert is_repaired(context, batch)
    assert (genes == with_banks(context, banks)).all()
    for shaken in banks_of(context, batch):
        assert len(banks.keys() & shaken.keys()) >= 3
        assert len(shaken.keys() - banks.keys()) <= 3
        assert shaken != banks

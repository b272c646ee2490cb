from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner.methods import baseline, outcome
from planner.methods.baseline import with_nothing_on_offer
from results import advice, headline
from tests.planner.advice import substation
from tests.planner.advice.substation import BANKS, TAPS
from tests.random_feeders import random_feeder
from tests.results import runs
from tests.scenarios.studies import LEVEL, study_with


def test_the_main_case_saves_what_an_independent_calculation_gives():
    result = planner.evaluate("pereira-69", runs.FIXTURES / "result.json")
    assert result.appraisal.npv == pytest.approx(50_298, abs=1)
    assert [(one.limit, one.level) for one in result.baseline.violations] == [("vm_min_pu", "peak")]
    assert advice.lifted(result) == "Buying nothing cannot keep vm_min_pu at peak, so it is not charged for trying."
    assert "It is needed for the limits, and it also pays for itself." in headline.headline(result)
    assert len(result.tables()["dispatch_before"]) == 2 * 3


def test_the_baseline_breaks_only_the_limit_that_it_cannot_keep_and_only_there():
    study = substation.study(tap_changers=[TAPS[0] | {"lowest": -3}], capacitors=BANKS, limits={"vm_min_pu": 0.99})
    before = planner.evaluate(study, {}).baseline
    assert [(one.limit, one.level) for one in before.violations] == [("vm_min_pu", "peak")]
    assert before.total_cost == pytest.approx(substation.cost(range(-3, 10), vm_min_pu=0.99), rel=1e-6)


def test_plan_evaluate_and_compare_share_the_baseline_of_an_enumeration():
    study = substation.study(tap_changers=TAPS, capacitors=BANKS)
    result, comparison = planner.plan(study), planner.compare(study, methods=["greedy"])
    costs = [one.baseline.total_cost for one in (result, planner.evaluate(study, result), comparison)]
    assert costs == pytest.approx([substation.cost()] * 3, rel=1e-6)


def test_a_baseline_that_beats_the_search_is_the_plan(monkeypatch):
    search, wasteful = outcome.search_study, planner.Plan(capacitors=[{"bus": 3, "kvar": 600}])
    monkeypatch.setattr(outcome, "search_study", lambda *a, **k: replace(search(*a, **k), best=wasteful))
    result = planner.plan(substation.study(tap_changers=TAPS, capacitors=BANKS | {"fixed_cost": [1e6, 2e6]}))
    assert (result.capacitors, result.appraisal.npv) == ([], 0)
    assert result.total_cost == pytest.approx(substation.cost(), rel=1e-6)


def test_without_controls_there_is_no_second_search(monkeypatch):
    monkeypatch.delattr(baseline, "search_study")
    assert planner.plan(substation.study(capacitors=BANKS)).baseline.feasible


def test_withdrawing_the_offer_keeps_the_levels_of_a_profile():
    study = runs.with_profile().study
    bare = with_nothing_on_offer(study)
    assert bare.levels is study.levels and with_nothing_on_offer(bare) is bare
    assert bare.fingerprint != study.fingerprint


@settings(max_examples=6)
@given(
    seed=st.integers(0, 1000),
    vm_min_pu=st.sampled_from([0.9, 0.945, 0.96, 0.99]),
    objective=st.sampled_from(["energy", "losses"]),
    charge=st.sampled_from([0, 80]),
    p_kw=st.integers(0, 700),
    steps=st.integers(0, 2),
)
def test_a_plan_that_buys_nothing_saves_nothing(seed, vm_min_pu, objective, charge, p_kw, steps):
    network = random_feeder(seed, 12)
    first, second = (int(node) + 1 for node in network.loads.node[-2:])
    study = study_with(
        network=network,
        levels=[LEVEL | {"load_factor": factor, "hours": 4380} for factor in (0.5, 1)],
        limits={"vm_min_pu": vm_min_pu},
        economics={"operation_factor": 5, "objective": objective, "demand_charge_per_kw": charge, "budget": 1},
        capacitors=BANKS | {"buses": [first]},
        generators=[{"bus": first, "p_max_kw": 600, "pf_inject": 0.9, "price_per_mwh": 60}],
        installed_banks=[{"bus": second, "step_kvar": 300, "steps": 2}],
        search={"stall_generations": 10},
    )
    searched = planner.plan(study, seed=seed)
    assert (searched.investment, searched.appraisal.npv, searched.baseline.plan) == (0, 0, searched.plan)
    own = {
        "generators": [{"bus": first, "p_kw": p_kw}],
        "installed_banks": [{"name": f"bank at {second}", "steps": steps}],
    }
    for result in (searched, planner.evaluate(study, searched), planner.evaluate(study, own)):
        assert result.appraisal.npv <= 0
        assert "saves" not in headline.headline(result)
        assert ("keeps every limit" in headline.headline(result)) == (not result.violations)
        assert not [warning for warning in result.warnings if "is not known" in warning]

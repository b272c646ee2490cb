"""The best plans were proved on the cone relaxation or found by enumeration, by calculations outside this project."""

from statistics import median

import pytest

import planner
from planner.planning import bare_plan


def fixed_banks(result):
    assert not any(bank.switched_kvar for bank in result.capacitors)
    return {bank.bus: bank.fixed_kvar for bank in result.capacitors}


@pytest.mark.parametrize("seed", [1001, 2002])
@pytest.mark.parametrize(
    ("name", "cost", "banks"),
    [("pereira-69", 3_596_126.14, {11: 600, 63: 900}), ("pereira-69-inferred", 3_344_361.27, {18: 300, 63: 900})],
)
def test_the_proven_optimum(name, cost, banks, seed):
    result = bare_plan(name, seed=seed)
    assert result.feasible
    assert fixed_banks(result) == banks
    assert result.total_cost == pytest.approx(cost, abs=1)
    assert result.search.history[-1].cost == pytest.approx(result.total_cost, abs=0.01)


@pytest.mark.parametrize(
    ("feeder", "cost", "banks"),
    [
        ("kashem-33", 23_723.20, {12: 450, 24: 450, 30: 1050}),
        ("baran-wu-33", 22_700.94, {12: 450, 24: 600, 30: 900}),
        ("baran-wu-69", 24_820.15, {12: 450, 21: 150, 61: 1200}),
    ],
)
def test_three_banks_anywhere(feeder, cost, banks):
    result = bare_plan(planner.load_study("three-banks-33", {"network.source": feeder}))
    assert (fixed_banks(result), result.total_cost) == (banks, pytest.approx(cost, abs=0.01))


def test_six_banks_on_136_buses():
    from benchmarks.feeders import matpower_case, siting

    result = bare_plan(siting(matpower_case("case136ma")))
    assert fixed_banks(result) == {106: 900, 11: 600, 32: 600, 53: 300, 82: 300, 134: 300}
    assert result.total_cost == pytest.approx(31_304_819.26, abs=0.01)


def test_the_first_alternative_is_the_next_best_plan():
    result = planner.plan("pereira-69")
    assert result.alternatives[0].total_cost == pytest.approx(3_596_565.27, abs=1)
    assert result.alternatives[0].avoids == [11]
    bought = {str([(bank.bus, bank.banks) for bank in one.capacitors]) for one in (result, *result.alternatives)}
    assert len(bought) == 4


def test_most_runs_of_the_paper_preset_are_as_good_as_the_papers_worst():
    """Not all: about one in seven ends above it. With that rate, more than 10 of 30 has a chance of 1 in 500."""
    study = planner.load_study("pereira-69-inferred", {"search.preset": "paper"})
    results = [bare_plan(study, seed=seed) for seed in range(30)]
    assert all(result.feasible for result in results)
    assert "polish" not in {entry.phase for result in results for entry in result.search.history}
    costs = [result.total_cost for result in results]
    assert sum(cost > 3_349_340 for cost in costs) <= 10
    assert median(costs) < 3_346_620  # the paper's mean
    assert min(costs) > 3_344_361.27  # the proven optimum

from math import comb

import pytest

from results.records.sweep_run import Row
from tests.results.sweep.made_up import result, row


def test_the_summary_counts_feasible_runs_against_the_best_of_their_problem():
    summary = result(
        ({"x": 1, "search.population": 5}, [row(100, 7), row(100.00001), row(130), row(1, feasible=False)]),
        ({"x": 1, "search.population": 9}, [row(110), row(110), Row("failed", error="no")]),
        ({"x": 2, "search.population": 5}, [row(500)]),
    ).summary
    first = summary.iloc[0]
    assert [first.min_cost, first.max_cost, first.mean_cost, first.std_cost] == pytest.approx([100, 130, 110, 300**0.5])
    assert (first.banks, first.mean_seconds) == ("7: 300 fixed", 2)
    assert summary[["runs", "feasible_runs", "failed_runs"]].to_numpy().tolist() == [[4, 3, 0], [2, 2, 1], [1, 1, 0]]
    assert list(summary.share_at_best) == [0.5, 0, 1]


def test_buses_are_counted_over_feasible_runs():
    buses = result(({}, [row(1, 7, "b"), row(1, "b"), row(1), row(1, "b"), row(1, 9, feasible=False)])).buses
    assert buses[["bus", "runs", "share"]].to_numpy().tolist() == [["b", 3, 0.75], [7, 1, 0.25]]


def test_rank_tests_match_counting():
    low, high, same = ([row(start + step) for step in range(5)] for start in (10, 20, 20.5))
    other_problem = ({"x": 2, "search.p": 1}, low)
    tests = result(
        *(({"x": 1, "search.p": p}, rows) for p, rows in enumerate((low, high, same))), other_problem
    ).rank_tests
    apart = 2 / comb(10, 5)  # Of all orders of two samples of five, two keep them wholly apart.
    assert list(tests.first_better) == [1, 1, 15 / 25]
    assert list(tests.p_value[:2]) == pytest.approx([apart] * 2)
    assert list(tests.p_holm) == pytest.approx([3 * apart, 3 * apart, tests.p_value[2]])


def test_rounding_is_no_difference_and_infeasible_ranks_last():
    rows = [row(1e6)] * 9, [row(1e6 + 0.01)] * 9, [row(1, feasible=False)] * 9
    tests = result(*(({"search.p": p}, group) for p, group in enumerate(rows))).rank_tests
    assert (list(tests.first_better), tests.p_value[0]) == ([0.5, 1, 1], 1)

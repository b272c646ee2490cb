import pytest

from planner.sweeps.result import shown
from results.files.sweep_report import publish_with_report
from results.plots import sweep as plots
from results.plots import sweep_methods
from results.records.sweep_run import MISSING, Baseline, Row
from results.tables.sweep import digest
from results.tables.sweep.result import SweepResult
from tests.results.sweep import made_up

METHODS = ("ga", "greedy")


def row(cost, baseline=1000, violations=0, **options):
    return made_up.row(cost, **options)._replace(baseline=Baseline(total_cost=baseline, violations=violations))


def swept(*points):
    """Each point is its parameters, the runs of ga, and those of greedy."""
    plain = made_up.result(*((parameters, runs) for parameters, *groups in points for runs in groups))
    entries = [one.model_copy(update={"method": METHODS[at % 2]}) for at, one in enumerate(plain.index.combinations)]
    return SweepResult(plain.index.model_copy(update={"combinations": entries}), plain.found)


@pytest.fixture(scope="module")
def grid():
    return swept(
        ({"a": 1, "b": 1}, [row(900), row(900)], [row(910), row(930)]),
        ({"a": 1, "b": 2}, [row(800), row(800)], [row(800.0001), row(800)]),
        ({"a": 2, "b": 1}, [row(600), row(700)], [row(500), row(500)]),
        ({"a": 2, "b": 2}, [row(950), row(950)], [row(1, feasible=False), Row("failed", error="no")]),
    )


def test_wins_and_gaps(grid):
    methods = grid.methods.set_index("method")
    assert methods[["wins", "sole_wins", "feasible_points", "max_gap"]].to_numpy().tolist() == [
        [3, 2, 4, 150],
        [2, 1, 3, 20],
    ]
    assert methods.gap_share.tolist() == pytest.approx([150 / (100 + 200 + 500 + 50), 20 / (100 + 200 + 500)])
    assert [line[-2:] for line in digest.costs(grid).cells()] == [
        ["wins", "+20 (20.0%)"],
        ["wins", "wins"],
        ["+150 (30.0%)", "wins"],
        ["wins", "not feasible"],
    ]
    assert "ga wins at 3 of 4 points and greedy at 2" in digest.headline(grid)


def test_plots_show_gaps_and_savings(grid, tmp_path):
    money, _ = sweep_methods.gap_curves(grid, "a").axes
    assert [line.get_ydata().tolist() for line in money.lines] == [[0, 75], [10, 0]]
    _, greedy = sweep_methods.gap_maps(grid, "a", "b").axes
    assert greedy.collections[0].get_array().tolist() == [[20, 0], [0, None]]
    assert plots.heat_map(grid.of_winners(), "a", "b").axes[0].collections[0].get_array().tolist() == [
        [100, 500],
        [200, 50],
    ]
    assert {"methods.csv", "gaps.csv"} <= {path.name for path in publish_with_report(grid, tmp_path)}
    assert "+150 (30.0%)" in shown(grid)._repr_html_()


def test_the_runs_of_a_problem_share_their_best_baseline():
    result = swept(({"a": 1}, [row(900, 990), row(900, 950, violations=1)], [row(910, 1000), made_up.row(920)]))
    assert result.runs.npv.tolist() == [90, 90, 80, 70]


def test_an_unsure_method_does_not_win_and_an_unfinished_point_has_no_winner():
    result = swept(
        ({"a": 1}, [row(900), row(900)], [row(800), row(1, feasible=False)]),
        ({"a": 2}, [row(900), row(900)], [row(950), MISSING]),
    )
    assert [line[-2:] for line in digest.costs(result).cells()] == [["wins", "1 of 2 feasible"], ["-", "not run yet"]]

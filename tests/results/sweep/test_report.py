import shutil
from pathlib import Path

import pytest

from network.errors import InputError
from results.files.sweep_folder import load_sweep_result
from results.files.sweep_report import publish_with_report
from results.plots import sweep as plots
from results.records.sweep_run import Row
from scenarios.sweeps.resolve import load_sweep
from tests.results.sweep.made_up import result, row

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1" / "sweep"


def test_the_front_joins_only_unbeaten_plans():
    points = [(0, 9), (5, 6), (7, 8), (9, 4)]
    swept = result(*(({plots.BUDGET: x}, [row(1, investment=x, losses=y)]) for x, y in points))
    line, beaten = plots.front(swept).axes[0].lines
    assert (line.get_xydata().tolist(), beaten.get_xydata().tolist()) == ([[0, 9], [5, 6], [9, 4]], [[7, 8]])


def test_curves_and_heat_maps_put_each_cost_at_its_parameters():
    swept = result(*(({"a": a, "b": b}, [row(10 * a + b, feasible=a * b < 6)]) for a in (3, 1) for b in (1, 2)))
    assert plots.heat_map(swept, "a", "b").axes[0].collections[0].get_array().tolist() == [[11, 31], [12, None]]
    ax = plots.cost_curve(swept, "a").axes[0]
    assert ax.containers[0][0].get_xydata().tolist() == [[1, 11], [3, 31]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["b = 1", "b = 2"]


def test_cases_alone_get_a_cost_curve():
    swept = result(({}, [row(5)]), ({}, [row(7)]), case="a")
    (plot,) = plots.parameter_plots(swept)
    assert list(plot.figure.axes[0].containers[0][0].get_ydata()) == [5, 7]


def test_the_spread_leaves_out_problems_whose_seeds_agree():
    swept = result(({"a": 1}, [row(100), row(100)]), ({"a": 2}, [row(200), row(210)]))
    ax = plots.seed_spread(swept).axes[0]
    assert ([text.get_text() for text in ax.get_yticklabels()], list(ax.lines[0].get_xdata())) == (["a = 2"], [0, 5])
    assert plots.seed_spread(result(({"a": 1}, [row(100), row(100)]))) is None


def test_users_text_stays_text(tmp_path):
    text = "=<script>$\\frac$"
    rows = [row(1, text), row(2), Row("failed", error=text)]
    swept = result(({"a": text}, rows), ({"a": [1]}, rows), case=text)
    written = publish_with_report(swept, tmp_path, "svg")
    assert {"cost_1.svg", "seed_spread.svg", "buses.svg"} <= {path.name for path in written}
    assert "<script>$" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(",=" not in path.read_text() for path in tmp_path.glob("*.csv"))


def test_format_1_opens(cli, tmp_path):
    assert len(load_sweep(FIXTURE / "sweep.toml").combinations) == 2
    stored = load_sweep_result(FIXTURE)
    assert list(stored.runs.status) == ["done", "failed"]
    assert stored.runs.total_cost[0] == pytest.approx(23_723.20, abs=0.01)  # by enumeration
    assert cli("report", shutil.copytree(FIXTURE, tmp_path / "copy")).status == 0
    assert "23,723" in (tmp_path / "copy" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"key":"', '"key":"../', "key"), ('"format":1', '"format":2', "newer"), ("]}", "", "run the sweep again")],
)
def test_a_damaged_index_is_refused(tmp_path, old, new, message):
    (tmp_path / "sweep-index.json").write_text((FIXTURE / "sweep-index.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_sweep_result(tmp_path)

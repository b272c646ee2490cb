import csv
import re

import pytest

from network.errors import InputError
from planner.reporting import write_report
from planner.result import Comparison
from results.plots.comparison import curves_figure, methods_figure
from results.records.comparison import Choice, MethodRow
from results.records.plan import Plan
from results.tables import comparison as tables
from results.tables import methods

HOSTILE = "=<b>$x$</b>"


def without_plots(page):
    return re.sub("<svg.*?</svg>", "", page, flags=re.DOTALL)


@pytest.fixture
def mixed(stored):
    """A row of each kind."""
    ga = stored.methods[0]
    rows = [
        ga,
        ga.model_copy(update={"method": "approach-1", "total_cost": ga.total_cost + 1234}),
        ga.model_copy(update={"method": "greedy", "total_cost": 1, "feasible": False}),
        MethodRow(method="exact", status="failed", seconds=0, note=HOSTILE),
    ]
    return Comparison(**dict(stored) | {"methods": rows, "lower_bound": None})


def test_an_infeasible_plan_is_never_the_cheapest(mixed):
    assert tables.headline(mixed) == "The cheapest plan costs 232,309, from ga. No lower bound is known."
    assert tables.remarks(mixed) == [f"exact: failed: {HOSTILE}"]
    above = tables.methods_table(mixed).frame()["above_best"]
    assert above[:2].tolist() == pytest.approx([0, 1234])
    assert above[2:].isna().all()


def test_the_bars_say_why_a_method_has_no_cost(mixed):
    cost = methods_figure(mixed).axes[0]
    assert [text.get_text() for text in cost.texts] == ["0", "1,234", "not feasible", "failed"]


def test_the_search_and_the_approaches_share_four_panels(stored):
    panels = curves_figure(stored).axes
    for ax, key in zip(panels, ("npv", "benefit_to_cost", "loss_reduction_percent", "tan_phi"), strict=True):
        drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
        for curve in stored.curves:
            assert drawn[curve.label] == [[point.investment, getattr(point, key)] for point in curve.points]


def test_saving_keeps_text_as_text_and_the_report_can_be_made_again(mixed, tmp_path):
    curves = [curve.model_copy(update={"reference_level": HOSTILE}) for curve in mixed.curves[:2]]
    folder = mixed.model_copy(update={"name": HOSTILE, "curves": curves}).save(tmp_path / "run")
    assert {path.name for path in folder.glob("[!.]*")} == {
        *("comparison.json", "chosen-plan.json", "methods.csv", "curves.csv"),
        *("comparison.png", "curves.png", "report.html", "report.xlsx"),
    }
    page = (folder / "report.html").read_text("utf-8")
    assert "<b>$" not in page
    assert "&lt;b&gt;$x$&lt;/b&gt;" in page
    with (folder / "methods.csv").open(encoding="utf-8-sig") as file:
        assert not list(csv.DictReader(file))[-1]["note"].startswith("=")
    (folder / "report.html").unlink()
    write_report(folder)
    assert without_plots((folder / "report.html").read_text("utf-8")) == without_plots(page)
    with pytest.raises(InputError, match="already holds results"):
        mixed.save(folder)


def test_a_comparison_without_any_plan_still_has_its_page(mixed, tmp_path):
    empty = mixed.model_copy(update={"methods": mixed.methods[-1:], "curves": [], "choice": Choice()})
    folder = empty.save(tmp_path / "run")
    assert "No method found a feasible plan." in (folder / "report.html").read_text("utf-8")
    assert not (folder / "chosen-plan.json").exists()


def test_each_method_is_explained_and_equal_purchases_share_rows(mixed):
    said = dict(methods.explanations(mixed).rows)
    assert list(said) == [row.method for row in mixed.methods]
    assert "annealing" in said["ga"]
    assert "starts from the plan of ga" in said["exact"]
    published = mixed.model_copy(update={"study": mixed.study | {"search": {"preset": "paper"}}})
    assert "annealing" not in dict(methods.explanations(published).rows)["ga"]

    plans = [
        {"capacitors": [{"bus": 7, "fixed_kvar": 300, "kvar": 300}]},
        {"generators": [{"bus": 9, "unit": "diesel", "p_kw": 50}]},
        {"capacitors": [{"bus": 7, "fixed_kvar": 300, "kvar": 300}]},
    ]
    rows = [row.model_copy(update={"plan": Plan(**plan)}) for row, plan in zip(mixed.methods, plans, strict=False)]
    banks, units = methods.equipment(mixed.model_copy(update={"methods": rows}))
    assert banks.cells() == [["ga, greedy", "7", "300"], ["approach-1", "nothing new", "-"]]
    assert units.cells() == [["ga, greedy", "nothing new", "-"], ["approach-1", "9", "diesel"]]

import io
from itertools import combinations, pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import planner
from results.files.figures import save_figure
from results.plots.drawing import inline_svg
from results.plots.plan.feeder import feeder_figure
from results.plots.plan.figures import plan_pictures, plots_of
from results.plots.plan.grades import BELOW, COLOURS
from results.plots.style import NOTHING, PLAN
from tests.results import runs
from tests.scenarios.studies import BANKS


def drawn(result, kind, **choices):
    """The labelled lines of a plot on the caller's axes."""
    ax = Figure().subplots()
    assert result.plot(kind, ax, **choices) is ax
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def finite(points):
    return points[np.isfinite(points).all(axis=1)]


@pytest.mark.parametrize("run", [runs.awkward, runs.collapsed])
def test_every_plot_draws_or_says_why_not(run):
    figure, kinds = Figure(), plots_of(run())
    assert {"switching", "capability"} < kinds.keys()
    for kind, ax in zip(kinds, figure.subplots(len(kinds)), strict=True):
        run().plot(kind, ax)
        assert ax.has_data() or ax.texts
    figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_the_voltage_profile_shows_the_level_asked_for_and_the_limits():
    result = runs.awkward()
    lines = drawn(result, "voltages", level="[red]")
    along = [result.study.network.bus_row(bus) for bus in ("source", *runs.AWKWARD)]
    for label, evaluation in (("with the plan", result), ("nothing bought", result.baseline)):
        assert lines[label][:, 1].tolist() == [evaluation.levels[2].vm_pu[row] for row in along]
    assert lines["limits, 0.95 and 1.05 pu"][0, 1] == 0.95
    assert {tuple(mark) for mark in lines["new bank on"]} <= {tuple(point) for point in lines["with the plan"]}


def test_numbered_buses_keep_their_order():
    result = runs.simple()
    assert finite(drawn(result, "voltages")["with the plan"])[:, 1].tolist() == result.levels[0].vm_pu


def test_the_dispatch_is_marked_where_it_is():
    (unit,) = runs.awkward().generators
    assert drawn(runs.awkward(), "capability")["at [red]"].tolist() == [[unit.p_kw[2], unit.q_kvar[2]]]


@pytest.mark.parametrize("run", [runs.simple, runs.every_section])
def test_the_payback_curve_runs_from_the_investment_to_the_npv(run):
    (curve,) = (points for label, points in drawn(run(), "payback").items() if label.startswith("at present value"))
    assert curve[[0, -1], 1] == pytest.approx([-run().investment, run().appraisal.npv])


def test_the_search_ends_at_the_plans_cost():
    ax = runs.awkward().plot("convergence", Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(runs.awkward().total_cost, abs=0.01)


@pytest.mark.parametrize("run", [runs.simple, runs.infeasible])
def test_just_the_buses_below_the_limit_are_red(run):
    ax = run().plot("feeder", Figure().subplots())
    red = sum(
        len(line.get_xdata())
        for line in ax.lines
        if line.get_marker() == "o" and to_hex(line.get_color()) == COLOURS[BELOW]
    )
    assert red == sum(vm < run().study.spec.limits.vm_min_pu for vm in run().levels[0].vm_pu)


def test_the_titles_of_a_map_are_not_cut_off(tmp_path):
    save_figure(figure := feeder_figure(runs.every_section()), tmp_path / "feeder.png")
    assert len(figure.axes) == 2
    assert max(ax.get_tightbbox().y1 for ax in figure.axes) <= figure.bbox.y1


@pytest.mark.parametrize("buses", [range(2, 22), range(6, 34, 3)])
def test_the_labels_of_a_crowded_map_do_not_collide(buses, tmp_path):
    study = runs.simple_study(capacitors=BANKS)
    result = planner.evaluate(study, {"capacitors": [{"bus": bus, "kvar": 300} for bus in buses]})
    save_figure(figure := feeder_figure(result), tmp_path / "feeder.png")
    texts = figure.axes[-1].texts
    assert sum("kvar" in text.get_text() for text in texts) == len(buses)
    boxes = [Text.get_window_extent(text) for text in texts]  # without a callout's line
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_no_label_is_cut_off_or_covers_the_legend(tmp_path):
    for name, (figure, _) in plan_pictures(runs.awkward(), everything=True).items():
        save_figure(figure, tmp_path / f"{name}.png")
        boxes = [one.get_tightbbox() for one in (*figure.axes, *figure.legends)]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners()), name
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2)), name


def test_names_are_drawn_as_typed():
    pictures = plan_pictures(runs.awkward(), everything=True)
    for figure in (feeder_figure(runs.awkward()), pictures["voltages"].figure, pictures["voltage_range"].figure):
        svg = ElementTree.fromstring(inline_svg(figure, "f"))
        assert set(runs.AWKWARD) <= {text.text for text in svg.findall(".//{*}text")}


def test_the_users_settings_neither_change_nor_spoil_a_figure(tmp_path):
    with mpl.rc_context({"text.usetex": True, "font.size": 40}):
        before = dict(mpl.rcParams.copy())
        picture = plan_pictures(runs.simple(), everything=False)["voltages"]
        svg = save_figure(picture.figure, tmp_path / "v.svg").read_text("utf-8")
        assert dict(mpl.rcParams.copy()) == before
    assert ">voltage, pu<" in svg
    assert "40px" not in svg


def test_without_axes_a_plot_is_made_where_a_notebook_finds_it():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    try:
        assert runs.simple().plot().figure is pyplot.gcf()
    finally:
        pyplot.close("all")


@pytest.mark.parametrize(
    ("kind", "choices", "message"),
    [
        ("voltage", {}, "there is no 'voltage'.*did you mean"),
        ("payback", {"level": 0}, "payback takes no level"),
        ("capability", {"generator": 1}, "the plan has 1"),
    ],
)
def test_a_wrong_choice_is_refused(kind, choices, message):
    with pytest.raises(planner.InputError, match=message):
        drawn(runs.awkward(), kind, **choices)


def test_a_voltage_profile_breaks_where_its_own_plan_opens_a_line():
    def joined(points):
        return {int(x) for (x, _), (next_x, _) in pairwise(points) if np.isfinite(x + next_x)}

    lines = drawn(runs.reconfigured(), "voltages")
    opened = {7 - 1, 9 - 1, 14 - 1, 32 - 1}  # Buses count from 1.
    assert joined(lines[NOTHING]) - joined(lines[PLAN]) == opened

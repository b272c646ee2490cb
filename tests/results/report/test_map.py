"""The report's map, as Chromium shows it."""

from itertools import combinations

import pytest

import planner
from results.page import Page, Section
from results.plots.plan.grades import BELOW
from results.report.map import network_map
from results.report.render import render
from tests.random_feeders import random_feeder
from tests.results import runs
from tests.scenarios.studies import BANKS, study_with

PANEL = ".map .on-screen"
MIDDLE_OF_NODES = """
const data = JSON.parse(document.querySelector(".map script").textContent);
const places = arguments[0].map(label => data.nodes.label.indexOf(label));
const mean = axis => places.reduce((sum, place) => sum + data.nodes.xy[2 * place + axis], 0) / places.length;
const spot = new DOMPoint(mean(0), mean(1)).matrixTransform(document.querySelector(".wires").getScreenCTM());
return [spot.x, spot.y];
"""


class Shown:
    def __init__(self, browser, result, folder):
        (folder / "map.html").write_text(
            render(Page("", "", "", sections=[Section("", [network_map(result)])])), "utf-8"
        )
        assert browser.open(folder / "map.html") == ([], [])
        self.chrome, self.texts = browser.chrome, browser.texts

    def where(self, *buses):
        return self.chrome.execute_script(MIDDLE_OF_NODES, list(map(str, buses)))

    def mouse(self, kind, spot, **more):
        self.chrome.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "x": spot[0], "y": spot[1], **more})
        self.chrome.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def told(self, *buses):
        """What it says with the pointer at a bus, or halfway between two."""
        self.mouse("mouseMoved", self.where(*buses))
        return self.texts(".tip")[0].split("\n")

    def control(self, selector):
        return self.chrome.find_element("css selector", f".map {selector}")

    def choose(self, name, text):
        next(
            one for one in self.control(f"[name={name}]").find_elements("tag name", "option") if one.text == text
        ).click()

    def branches_below_the_limit(self):
        return self.control(f'.on-screen [data-grade="{BELOW}"]').get_attribute("d").count("M")

    def labels_collide(self):
        script = "return [...document.querySelectorAll(arguments[0])].map(one => one.getBoundingClientRect())"
        boxes = self.chrome.execute_script(script, f"{PANEL} text")
        assert boxes
        return any(
            one["left"] < other["right"]
            and other["left"] < one["right"]
            and one["top"] < other["bottom"]
            and other["top"] < one["bottom"]
            for one, other in combinations(boxes, 2)
        )


def test_pointing_gives_each_name_as_typed_and_its_figures_at_the_chosen_level(browser, tmp_path):
    result = runs.awkward()
    shown, network = Shown(browser, result, tmp_path), result.study.network
    shown.choose("level", "[red]")
    after, before = result.levels[2], result.baseline.levels[2]
    for bus in runs.AWKWARD:
        row = network.bus_row(bus)
        voltages = [f"With the plan: {after.vm_pu[row]:.4f} pu", f"Nothing bought: {before.vm_pu[row]:.4f} pu"]
        assert shown.told(bus)[:3] == [f"bus {bus}, 12.66 kV", *voltages]
    label, _, loading, *_ = shown.told(*runs.AWKWARD[:2])
    assert loading == f"With the plan: {after.loading_percent[network.branches.label.index(label)]:.1f} % of its rating"
    assert "<script>" in label


def test_it_switches_between_before_and_after_and_prints_both(browser, tmp_path):
    result = runs.infeasible()
    shown = Shown(browser, result, tmp_path)
    for number, evaluation in ((1, result.baseline), (2, result)):
        shown.control(f".cases button:nth-child({number})").click()
        assert shown.branches_below_the_limit() == sum(vm < 0.95 for vm in evaluation.levels[0].vm_pu) > 0
    assert "30: 900 kvar" in shown.texts(f"{PANEL} text")
    assert not shown.labels_collide()
    shown.chrome.print_page()
    assert [title.split(",")[0] for title in shown.texts(".panel p")] == ["With the plan", "Nothing bought"]


def test_it_shows_each_phase(browser, tmp_path):
    pytest.importorskip("dss")
    result = planner.evaluate("ieee-13", {})
    shown, table = Shown(browser, result, tmp_path), result.tables()["phase_voltages"]
    at_peak = table[table["bus"].astype(str) == "645"].set_index("phase")["vm_pu at peak"]
    assert shown.told(645)[1] == f"With the plan: {at_peak['2']:.4f} (2), {at_peak['3']:.4f} (3) pu"
    low = {}
    for phase in "123":
        shown.choose("phase", phase)
        low[phase] = shown.branches_below_the_limit() > 0
    assert low == (table.groupby("phase")["vm_pu at peak"].min() < 0.95).to_dict()
    assert set(low.values()) == {True, False}


def test_10000_buses_make_a_small_page_that_zooms_pans_and_finds_a_bus(browser, tmp_path):
    study = study_with(
        network=random_feeder(1, 10_000, max_i_a=220),
        capacitors=BANKS | {"buses": [10, 4100]},
        limits={"vm_min_pu": 0.9},
    )
    result = planner.evaluate(study, {"capacitors": [{"bus": 4100, "kvar": 600}]})
    shown = Shown(browser, result, tmp_path)
    assert (tmp_path / "map.html").stat().st_size < 2_000_000
    assert len(shown.texts(".map *")) < 200
    assert "4100: 600 kvar" in shown.texts(f"{PANEL} text")

    shown.control("[name=find]").send_keys("7777\n")
    assert shown.texts(".tip")[0].startswith("bus 7777,")
    spot, far = shown.where(7777), shown.where(1)
    shown.mouse("mouseWheel", spot, deltaX=0, deltaY=-500)
    assert shown.where(7777) == pytest.approx(spot, abs=2)
    assert shown.where(1)[0] - spot[0] == pytest.approx(2 * (far[0] - spot[0]), abs=5)
    assert not shown.labels_collide()
    moved = [spot[0] + 20, spot[1] - 10]
    for kind, at in (("mousePressed", spot), ("mouseMoved", moved), ("mouseReleased", moved)):
        shown.mouse(kind, at, button="left", clickCount=1)
    assert shown.where(7777) == pytest.approx(moved, abs=3)


def test_open_points_move_with_the_plan(browser, tmp_path):
    shown = Shown(browser, runs.reconfigured(), tmp_path)
    assert shown.told(7, 8)[2:] == ["With the plan: open", "Nothing bought: closed", "to open"]
    assert {"open", "to open", "to close", "new regulator"} <= set(shown.texts(".key li"))
    for button in (1, 2):
        shown.control(f".cases button:nth-child({button})").click()
        live = shown.chrome.find_elements("css selector", f"{PANEL} [data-grade]")
        assert sum(path.get_attribute("d").count("M") for path in live) == 32

"""Each kind of report, as Chromium shows it."""

import csv
import json
from pathlib import Path

import pytest

from tests.results.runs import AWKWARD, AWKWARD_TITLE, awkward, write_awkward_study

SWEEP = f"""format = 1
name = "{AWKWARD_TITLE}"
study = "study.toml"
seeds = 2
[grid]
"economics.price_scale" = [1, 2]
"""


def whole(amount):
    return pytest.approx(amount, abs=0.5)


def open_report(browser, folder):
    assert browser.open(Path(folder, "report.html")) == ([], [])
    assert browser.chrome.title == AWKWARD_TITLE
    assert browser.texts("h1") == [AWKWARD_TITLE]
    assert browser.texts("script:not(#map-script, .map script)") == []
    assert browser.texts("figure svg")
    assert browser.chrome.execute_script("return document.documentElement.scrollWidth <= window.innerWidth")


def test_a_faulty_page_is_noticed(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="missing.png"><script>console.error("wrong")</script>')
    console, asked = browser.open(tmp_path / "page.html")
    assert any("wrong" in line for line in console)
    assert asked == [(tmp_path / "missing.png").resolve().as_uri()]


def test_the_report_of_a_plan(browser, saved):
    stored = json.loads((saved / "result.json").read_bytes())
    open_report(browser, saved)

    gain = stored["appraisal"]
    assert browser.figure("investment") == whole(stored["investment"])
    assert browser.figure("total_cost") == whole(stored["total_cost"])
    assert browser.figure("npv") == whole(gain["npv"])
    assert browser.figure("benefit_to_cost") == pytest.approx(gain["benefit_to_cost"], abs=0.005)
    assert browser.figure("loss_reduction_percent") == pytest.approx(gain["loss_reduction_percent"], abs=0.05)
    assert browser.texts("[data-figure=payback_years]") == [f"{12 * gain['payback_years']:.1f} months"]
    assert set(browser.texts("header td:first-child")) == {bank["bus"] for bank in stored["capacitors"]}
    assert set(AWKWARD) <= set(browser.texts("td")) & set(browser.texts("svg text"))


def test_a_printed_plan_holds_its_study_and_fits_the_paper(browser, saved):
    browser.open(saved / "report.html")
    chrome = browser.chrome
    a4 = {"width": 680, "height": 1000, "deviceScaleFactor": 1, "mobile": False}  # 180 mm between the margins
    chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", a4)
    chrome.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert "module_kvar = 300" in chrome.execute_script("return document.body.innerText")
        assert chrome.execute_script("return document.documentElement.scrollWidth") <= a4["width"]
    finally:
        chrome.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        chrome.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_report_of_a_comparison(browser, cli, tmp_path):
    pytest.importorskip("pyscipopt")
    compared = cli("compare", write_awkward_study(tmp_path), "--methods", "greedy,exact", "--out", "out")
    assert compared.status == 0
    stored = json.loads(Path("out/comparison.json").read_bytes())
    Path("out/report.html").unlink()
    assert cli("report", "out").status == 0
    open_report(browser, "out")

    best = min((row for row in stored["methods"] if row["feasible"]), key=lambda row: row["total_cost"])
    assert browser.figure("lower_bound") == whole(stored["lower_bound"])
    for key in ("total_cost", "investment", "npv"):
        assert browser.figure(key) == whole(best[key])
    assert {bank["bus"] for bank in best["plan"]["capacitors"]} <= set(browser.texts("td"))


def test_the_report_of_a_sweep(browser, cli, tmp_path):
    write_awkward_study(tmp_path)
    Path("sweep.toml").write_text(SWEEP, encoding="utf-8")
    assert cli("sweep", "sweep.toml", "--out", "out").status == 0
    rows = csv.DictReader(Path("out/runs.csv").read_text(encoding="utf-8-sig").splitlines())
    costs = [float(row["total_cost"]) for row in rows]
    Path("out/report.html").unlink()
    assert cli("report", "out").status == 0
    open_report(browser, "out")

    assert browser.figure("runs") == len(costs) == 4
    assert browser.figure("min_cost") == whole(min(costs))
    assert browser.texts("[data-figure=min_cost] + .note") == [f"the highest is {max(costs):,.0f}"]
    assert {bank.bus for bank in awkward().capacitors} <= set(browser.texts("td")) & set(browser.texts("svg text"))

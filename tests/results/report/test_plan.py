import re
from dataclasses import replace

import numpy as np
import pytest

import planner
from results.plots.plan.figures import plan_pictures
from results.report.plan import plan_page
from results.report.render import render
from tests.random_feeders import random_feeder
from tests.results import runs
from tests.scenarios.studies import study_with


def report(result):
    """Without the script that is the same in every page."""
    page = render(plan_page(result, plan_pictures(result, everything=True)))
    return re.sub('<script id="map-script">.*</script>', "", page, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("run", "sections"),
    [
        (runs.collapsed, "Banks, Costs"),
        (runs.every_section, "Banks, Generators, Taps, Controllers, Loading, Losses, Costs, If nothing is bought"),
    ],
)
def test_a_report_has_the_sections_that_apply(run, sections):
    page = report(run())
    titles = ", ".join(re.findall("<h2>(.*)</h2>", page))
    assert (
        titles.removeprefix("Notes for the engineer, ")
        == f"The network, Voltages, {sections}, What was read, Repeating this run"
    )
    assert page.count("<svg") + 1 == page.count("<figcaption>") >= 2  # The map is drawn by its script.
    identifiers = re.findall(r' id="([^"]+)"', page)
    assert len(identifiers) == len(set(identifiers))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(identifiers)


def test_a_replay_is_reported():
    result = runs.with_profile()
    page = report(result)
    assert "Voltages through the profile" in page
    assert f"Replay over {result.replay.steps} steps" in page


def test_a_notebook_shows_the_decision_with_names_as_text():
    card = runs.awkward()._repr_html_()
    assert f"{runs.awkward().total_cost:,.0f}" in card
    assert "What to install" in card
    assert "&lt;script&gt;" in card
    assert "<script" not in card
    assert "<html" not in card


def test_an_unsupplied_bus_is_left_blank():
    network = random_feeder(2, 12)
    buses = type(network.buses)(id=range(1, 14), node=np.append(network.buses.node, -1))
    study = study_with(network=replace(network, buses=buses), limits={"vm_min_pu": 0.9})
    result = planner.evaluate(study, {})
    assert result.tables()["voltages"].iloc[:, 2].isna().tolist() == [False] * 12 + [True]
    assert not re.search(r"\bnan\b", report(result), re.IGNORECASE)


def test_a_proof_is_recommended_only_where_the_exact_method_gives_one():
    def recommended(result):
        (notes, *_) = plan_page(result.model_copy(update={"search": runs.awkward().search}), {"none": None}).sections
        return "--certify" in notes.blocks[-1]

    assert recommended(runs.simple())
    assert not recommended(runs.reconfigured())

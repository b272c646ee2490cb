import html
import re
from dataclasses import replace
from datetime import date

import pytest

import planner
from results.power_factor import power_factor
from results.report.plan import plan_page
from results.report.render import render
from tests.results import runs


def first_page(result):
    (header,) = re.findall("<header>.*</header>", render(plan_page(result, {})), re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", header)).split())


@pytest.mark.parametrize("run", [runs.simple, runs.infeasible, runs.collapsed, runs.with_profile, runs.every_section])
def test_it_names_no_key_file_or_command(run):
    assert not re.findall(r"\w+_\w+|\w+\.csv|planner |--\w| = ", first_page(run()))


def test_it_has_the_date_the_currency_and_buses_by_name():
    network = planner.load_network("baran-wu-33")
    named = replace(network, buses=replace(network.buses, name=[f"Mill Lane {bus}b" for bus in network.bus_ids]))
    study = runs.simple_study(network=named).changed({"economics.currency": "R$", "limits.vm_min_pu": 0.915})
    began, text = date.today(), first_page(planner.evaluate(study, runs.ONE_BANK))
    assert any(f"{day.day} {day:%B %Y}" in text for day in (began, date.today()))
    assert "at Mill Lane 30b (no. 30), for 22,000 R$." in text
    # The lowest voltage, and the load of 3,715 kW and 2,300 kvar, are Baran and Wu's.
    assert (
        "the voltage falls to 0.913 pu at Mill Lane 18b (no. 18), below the limit of 0.915 pu. The plan cures" in text
    )
    assert "power factor goes from 0.850 to" in text
    assert "tan φ from 0.619 to" in text


@pytest.mark.parametrize(("lowest", "cured"), [(0.915, True), (0.95, False)])
def test_under_no_worse_it_says_whether_a_limit_is_cured(lowest, cured):
    study = runs.simple_study(limits={"vm_min_pu": lowest, "existing": "no-worse"})
    text = first_page(planner.evaluate(study, runs.ONE_BANK))
    assert ("within the lower voltage limit, which it breaks today" in text) == cured
    assert ("still breaks the lower voltage limit" in text) != cured


def test_switching_is_part_of_the_decision():
    text = first_page(runs.reconfigured())
    assert "This plan moves 4 open points, and buys 1 line regulator at bus 6, for 5,000." in text
    assert "Switching orders" in text


def test_assumptions_stand_on_it_and_other_warnings_are_counted():
    notes = ["Assumed, and not from your data: the load levels.", "limits.ratings is odd"]
    text = first_page(runs.simple().model_copy(update={"warnings": notes}))
    assert notes[0] in text
    assert "read the 1 warning in" in text


def test_a_power_factor_says_when_it_leads():
    assert [power_factor(tan) for tan in (0.75, -0.75, -0.001, None)] == ["0.800", "0.800 leading", "1.000", None]

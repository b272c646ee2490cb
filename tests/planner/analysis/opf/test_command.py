import json
import sys
from pathlib import Path

import pytest

FIXTURE = Path(__file__).parents[3] / "fixtures" / "format-1" / "opf-case.toml"
SIX = 'based_on = "lourenco-6-a"\n'
FEEDER = 'network.source = "baran-wu-33"\n'
INLINE = "[network]\nbuses = [{ bus = 1 }, { bus = 2 }]\n"
SLACK = "generators = [{ bus = 1, slack = true }]\n"


def test_json_and_tables(cli):
    assert json.loads(cli("opf", "lourenco-6-af", "--json").out)["objective"] == pytest.approx(4269.34, abs=0.01)
    run = cli("opf", "lourenco-6-af")
    assert (run.status, run.err) == (0, "")
    assert all(text in run.out for text in ("4,269.34", "New shunts", "24.709", "Binding limits"))


def test_a_stored_case_of_format_1(cli):
    document = json.loads(cli("opf", FIXTURE, "--json").out)
    assert sum(document["terms"].values()) == pytest.approx(document["objective"])
    assert len(document["terms"]) == 8
    assert document["terms"]["fuel"] == pytest.approx(document["fuel_cost"])
    assert sum(unit["p_mw"] for unit in document["generators"]) == pytest.approx(100 + document["loss_mw"])


def test_no_feasible_point_is_status_3(cli):
    Path("a.toml").write_text('format = 1\nbased_on = "lourenco-6-d"\nobjective.fuel = true')
    run = cli("opf", "a.toml", "--json")
    assert (run.status, run.out) == (3, "")


def test_a_missing_extra_gives_the_install_command(cli, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("planner.analysis.opf.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "casadi", None)
    run = cli("opf", "lourenco-6-a")
    assert run.status == 2
    assert 'pip install ".[opf]"' in run.err


def test_a_source_is_found_beside_the_file_that_names_it(cli):
    Path("base").mkdir()
    Path("base/f.csv").write_text("from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,0.1,0.1,1000,0\n")
    Path("base/b.toml").write_text('format = 1\nnetwork = { source = "f.csv", base_kv = 10 }')
    Path("a.toml").write_text('format = 1\nbased_on = "base/b.toml"\ncosts = [{ bus = 1, cost = [0, 10] }]')
    assert json.loads(cli("opf", "a.toml", "--json").out)["objective"] == pytest.approx(10.01, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "network: missing"),
        ('based_on = "a.toml"', "in a circle"),
        ('based_on = "lourenco-6"', "based_on: lourenco-6: no such file"),
        (SIX + "[objective]", "give at least one of fuel"),
        (SIX + "objective.feul = true", "did you mean fuel"),
        (SIX + "objective.active_loss_price_per_mwh = true", "active_loss_price_per_mwh"),
        (SIX + "objective.shunts = [{ buses = [9], price_per_mvar = 1 }]", "bus 9 is not in"),
        (SIX + "objective.shunts = [{ buses = [4, 4], price_per_mvar = 1 }]", "bus 4 is offered twice"),
        (SIX + "objective.shunts = [{ buses = 4, price_per_mvar = 1 }]", '"all" or a list'),
        (SIX + "objective.shunts = [{ price_per_mvar = 1, max_mvar = 0 }]", "offers nothing"),
        (SIX + "objective.load_shedding = [{ buses = [1], price_per_mwh = 1 }]", "has no load to shed"),
        (SIX + 'objective.series_compensation = [{ branches = ["4-1"], price_per_ohm = 1 }]', "no branch is labelled"),
        (SIX + "limits = { vm_min_pu = 1.1, vm_max_pu = 1 }", "is above vm_max_pu"),
        (SIX + "costs = [{ bus = 4, cost = [1] }]", "has no generator"),
        (SIX + "costs = [{ bus = 1, cost = [1] }, { bus = 1, cost = [2] }]", "already has a cost"),
        (SIX + "costs = [{ bus = 1 }]", "either cost or points"),
        (SIX + "costs = [{ bus = 1, points = [[0, 0], [1, 5], [2, 6]] }]", "must be convex"),
        (FEEDER, "no machine has one"),
        (FEEDER + "network.generators = [{ bus = 5, slack = true }]", "cannot be a slack"),
        (FEEDER + "network.base_mva = 10", "base_mva: is for a feeder table"),
        (INLINE + SLACK, "no path joins bus 2"),
        (INLINE + "generators = [{ bus = 1 }]", "none has slack"),
        (INLINE + SLACK + "branches = [{ from_bus = 1, to_bus = 3, x_pu = 1 }]", "bus 3 is not in network.buses"),
        (INLINE + SLACK + "branches = [{ from_bus = 1, to_bus = 2, x_pu = nan }]", "branches[1].x_pu"),
        (INLINE.replace("2", "1") + SLACK, "listed 2 times"),
    ],
)
def test_bad_cases(cli, text, message):
    Path("a.toml").write_text("format = 1\n" + text)
    run = cli("opf", "a.toml")
    assert run.status == 2
    assert run.err.startswith("error: a.toml: ")
    assert message in run.err


@pytest.mark.parametrize(
    ("command", "base"), [("opf", "lourenco-6-a"), ("dispatch", "pavan-2"), ("loadability", "andrade-3")]
)
def test_a_case_in_a_legacy_code_page_is_read_with_a_warning(cli, command, base):
    Path("a.toml").write_text(f'format = 1\nname = "São"\nbased_on = "{base}"', encoding="cp1252")
    run = cli(command, "a.toml", "--json")
    assert json.loads(run.out)["name"] == "São"
    assert "a.toml: is not UTF-8" in run.err

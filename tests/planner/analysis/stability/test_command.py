import json
import sys
from pathlib import Path

import pytest

from planner.analysis.stability.solve import solve_loadability
from results.plots.loadability import pv_figure
from scenarios.cases.loadability import load_loadability

FIXTURE = Path(__file__).parents[3] / "fixtures" / "format-1" / "loadability-case.toml"
FEEDER = 'network.source = "baran-wu-33"\n'
THREE = 'based_on = "andrade-3"\n'
PLANT = "plants = [{ bus = 1, units = 2, q_min_mvar = -1, q_max_mvar = 1 }]\n"


def test_json_has_the_load_and_the_curves(cli):
    assert json.loads(cli("loadability", "andrade-14", "--json").out)["objective"] == pytest.approx(623.7, abs=0.05)
    document = json.loads(cli("loadability", "andrade-3", "--json").out)
    assert document["curves"]["load_mw"][document["curves"]["nose"]] == pytest.approx(document["objective"])


def test_tables(cli):
    assert all(text in cli("loadability", "andrade-3").out for text in ("961.876 MW", "limit-induced", "starts unit 5"))
    run = cli("loadability", "andrade-39", "--method", "complementarity")
    assert all(text in run.out for text in ("complementarity", "generator 39: upper P limit", "Loads that grow"))


def test_a_stored_case_of_format_1(cli):
    document = json.loads(cli("loadability", FIXTURE, "--json").out)
    assert sum(machine["p_mw"] for machine in document["machines"]) == pytest.approx(document["objective"])
    assert [machine["units"] for machine in document["machines"]] == [4, 2]


def test_a_network_needs_no_case_file(cli):
    assert "saddle-node" in cli("loadability", "baran-wu-69").out
    Path("f.csv").write_text("from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,1,0,1000,0\n")
    assert json.loads(cli("loadability", "f.csv", "--base-kv", 10, "--json").out)["objective"] == pytest.approx(25)
    assert "--base-kv" in cli("loadability", "f.csv").err
    assert cli("loadability", "andrade-3", "--base-kv", 10).status == 2


def test_only_the_opf_needs_the_extra(cli, monkeypatch):
    for name in [
        name for name in sys.modules if name.startswith(("planner.analysis.opf.", "planner.analysis.stability."))
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "casadi", None)
    assert cli("loadability", "andrade-3").status == 0
    assert 'pip install ".[opf]"' in cli("loadability", "andrade-14").err


def test_the_plot_names_the_weakest_bus_first():
    result = solve_loadability(load_loadability("baran-wu-69"))
    stable, unstable = pv_figure(result).axes[0].lines[:2]
    assert stable.get_label() == "bus 65"
    assert stable.get_xydata()[0] == pytest.approx((3.802, 0.90919), abs=2e-4)
    assert stable.get_xdata()[-1] == unstable.get_xdata()[0] == pytest.approx(result.objective)


def test_plots_keep_names_as_text(cli):
    text = FIXTURE.read_text().replace('"town"', "'$\\nope$'").replace("Every key", "$^$")
    Path("a.toml").write_text(text)
    assert cli("loadability", "a.toml", "--plot", "out/a.png").status == 0
    assert Path("out/a.png").read_bytes().startswith(b"\x89PNG")
    assert cli("loadability", "a.toml", "--plot", "a.toml").status == 2
    assert "--method continuation" in cli("loadability", "andrade-14", "--plot", "b.png").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "network: missing"),
        (FEEDER + 'method = "newton"', "'continuation', 'arctangent' or 'complementarity'"),
        (FEEDER + 'growth.factors = "each"', "needs an OPF"),
        (FEEDER + 'growth.generators = "free"', "needs an OPF"),
        (FEEDER + "growth.buses = [99]", "bus 99 is not in"),
        (FEEDER + "growth.buses = [1]", "bus 1 has no demand"),
        (FEEDER + "limits = { vm_min_pu = 1.1, vm_max_pu = 1 }", "is above vm_max_pu"),
        (FEEDER + PLANT.replace("bus = 1", "bus = 5"), "bus 5 has no generator"),
        (THREE + "plants = [{ bus = 1, units = 2 }]", "either q_min_mvar and q_max_mvar, or a capability"),
        (THREE + PLANT.replace("units = 2", "units = 0"), "plants[1].units"),
        (THREE + PLANT.replace("units = 2", "units = 2, min_units = 3"), "is above units"),
        (THREE + PLANT.replace("units = 2", "units = 2, step_up_bus = 3"), "no branch joins"),
        (THREE + PLANT.replace("units = 2", "units = 2, step_up_units = 1"), "needs step_up_bus"),
        ("network = { buses = [{ bus = 1, p_mw = 1 }], generators = [{ bus = 1, slack = true }] }", "no demand"),
    ],
)
def test_bad_cases(cli, text, message):
    Path("a.toml").write_text("format = 1\n" + text)
    run = cli("loadability", "a.toml")
    assert run.status == 2
    assert run.err.startswith("error: a.toml: ")
    assert message in run.err

"""The commands on an unbalanced feeder."""

import json
from pathlib import Path

import numpy as np
import pytest

import planner
from results.tables.plan.inputs import toml_text
from tests.planner.unbalanced.small import BANKS, LEVELS, in_opendss, loss_kw, volts, written


@pytest.fixture
def path(tmp_path):
    study = {
        "format": 1,
        "network": {"source": "small.dss"},
        "limits": {"existing": "no-worse"},
        "economics": {"objective": "losses", "operation_factor": 5},
        "levels": LEVELS,
        "capacitors": {**BANKS, "max_sites": 1},
    }
    (tmp_path / "study.toml").write_text(toml_text(study))
    return written(tmp_path)


def test_flow_gives_each_node_to_ground(cli, path):
    report = json.loads(cli("flow", path, "--json", "--disable", "Capacitor.old").out)
    circuit = in_opendss(path, 1, "Disable Capacitor.old")
    nodes = {f"{node['bus']}.{node['phase']}": node for node in report["nodes"]}
    assert nodes.keys() == set(circuit.AllNodeNames)
    for (name, v), vm in zip(volts(circuit).items(), circuit.AllBusVmagPu, strict=True):
        assert (nodes[name]["vm_pu"], nodes[name]["va_degree"]) == pytest.approx((vm, np.angle(v, deg=True)), abs=1e-5)
    assert report["loss_kw"] == pytest.approx(loss_kw(circuit), rel=1e-5)


def test_flow_shows_phases_taps_and_capacitors(cli, path):
    printed = " ".join(cli("flow", path).out.split())
    for part in ("bus 1 2 3 unbalance %", "transformer.reg2", "capacitor.old 1 of 1", "pu at bus house (phase"):
        assert part in printed


def test_power_flows_inject_on_the_phases_of_a_bus(path):
    flows = planner.power_flows(path, ["spur"], p_kw=[[100]])
    circuit = in_opendss(path, 1, "New Generator.new bus1=spur.2 phases=1 kv=7.2 kw=100 kvar=0")
    assert flows.loss_kw[0] == pytest.approx(loss_kw(circuit), rel=1e-5)
    lowest = min(abs(volts(circuit)[f"end.{phase}"]) for phase in (1, 2, 3)) / (12470 / 3**0.5)
    assert flows.vm_pu[0, flows.buses.index("end")] == pytest.approx(lowest, abs=1e-6)


def test_a_plan_is_reported_by_phase_and_opens_without_its_script(cli, path):
    run = cli("plan", "study.toml", "--out", "run")
    assert run.status == 0, run.err
    path.unlink()
    page = Path("run/report.html").read_text(encoding="utf-8")
    for text in (" ".join(run.out.split()), page):
        for part in (
            "3-phase wye",
            "Voltages by phase",
            "If they start at neutral",
        ):
            assert part in text
        assert "keeps every limit" not in text
    assert "It still breaks vm_min_pu and max_loading_percent" in " ".join(run.out.split())
    assert "still breaks the lower voltage limit and the limit on loading" in page
    assert "from unbalanced power flows" in page
    tables = planner.load_result("run").tables()
    assert len(tables["phase_voltages"]) == 4 * 3 + 1 + 2
    assert set(tables["own_controls"].device) == {f"transformer.reg{phase}" for phase in (1, 2, 3)}


def test_compare_runs_the_methods_that_need_only_power_flows(path):
    rows = {row.method: row for row in planner.compare(path.with_name("study.toml")).methods}
    assert rows.pop("ga").total_cost == pytest.approx(rows.pop("greedy").total_cost)
    assert all(row.status == "not applicable" and "needs a balanced network" in row.note for row in rows.values())


def test_a_sweep_over_connections(path):
    sweep = {"format": 1, "study": str(path.with_name("study.toml")), "seeds": 1}
    runs = planner.sweep(sweep | {"grid": {"capacitors.connection": ["wye", "delta"]}}).runs
    assert runs.feasible.all()
    assert runs.total_cost.nunique() == 2


@pytest.mark.parametrize(
    "command",
    [
        "flow small.dss --method newton",
        "flow small.dss --q-limits ignore",
        "plan study.toml --certify",
        "opf small.dss",
        "dispatch small.dss",
        "loadability small.dss",
    ],
)
def test_what_needs_a_balanced_network_says_so(cli, path, command):
    run = cli(*command.split())
    assert run.status == 2
    assert "needs a balanced network" in run.err

"""Plans with switches, regulators and conductors together, from the evaluation to the files and the exports."""

import json
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.exporting import level_script, year_script
from results.headline import headline
from results.records.plan import Plan
from tests.opendss import compiled, run_year
from tests.planner.decisions.two_feeders import EVERY_KIND, HEAVY, PLAN, TIES, loss_kw, net, solved, study_of
from tests.planner.unbalanced import small

TIED = small.FOUR_WIRES.replace(
    small.TAIL,
    """New Line.side bus1=reg bus2=side linecode=three length=2
New Load.side bus1=side kv=12.47 kw=200 kvar=100 vminpu=0.7
New Line.tie bus1=side bus2=end linecode=three length=1 enabled=no
"""
    + small.TAIL,
)


@cache
def evaluated():
    return planner.evaluate(study_of(**EVERY_KIND), PLAN)


def dss_loss_kw(script, folder):
    (path := folder / "plan.dss").write_bytes(script.data)
    return small.loss_kw(compiled(path))


def test_the_baseline_is_todays_network_and_the_purchases_add_up():
    result = evaluated()
    assert result.baseline.plan == Plan()
    assert result.baseline.levels[1].loss_kw == pytest.approx(loss_kw(solved(net())), rel=1e-7)
    assert result.tables()["purchases"].cost.sum() == result.investment == 200 + 15_000 + 71_000
    assert result.tables()["conductors"][["from_bus", "to_bus", "length_km"]].to_numpy().tolist() == [[0, 2, 3.5]]
    assert [one.device for one in result.controllers] == ["new regulator on line 2"]
    assert headline(result).startswith(
        "This plan moves 1 open point, and buys 1 line regulator at bus 3, and 3.50 km of heavy in 1 stretch,"
    )


def test_opendss_has_the_same_losses(tmp_path):
    result = evaluated()
    assert dss_loss_kw(level_script(result, 1), tmp_path) == pytest.approx(result.levels[1].loss_kw, rel=1e-5)


def test_pandapower_has_the_same_losses():
    result = evaluated()
    pp.runpp(exported := result.to_pandapower(1), numba=False)
    assert loss_kw(exported) == pytest.approx(result.levels[1].loss_kw, rel=1e-5)


def test_no_worse_over_a_regulator_has_controllers():
    study = study_of(**EVERY_KIND).changed({"limits.vm_min_pu": 0.99, "limits.existing": "no-worse"})
    assert [one.device for one in planner.evaluate(study, PLAN).controllers] == ["new regulator on line 2"]


def test_a_stored_result_opens_whole_and_serves_as_a_plan(tmp_path):
    from results.files.result_file import write_result

    result, study = evaluated(), evaluated().study
    write_result(result, tmp_path / "result.json")
    opened = planner.load_result(tmp_path)
    assert opened.model_dump() == result.model_dump()
    assert opened.study.fingerprint == study.fingerprint
    assert opened.built_network().hash == result.built_network().hash != opened.built_network(opened.baseline).hash
    assert planner.evaluate(study, tmp_path).total_cost == result.total_cost

    document = json.loads((tmp_path / "result.json").read_text())
    document["conductors"][0]["branch"] = "line 99"
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(planner.InputError, match="do not fit the study"):
        planner.load_result(tmp_path)


def test_a_result_that_switches_nothing_lists_todays_open_branches_and_fits_another_topology():
    from results.files.result_file import result_document

    document = result_document(planner.evaluate(study_of(), {}))
    assert document["open_branches"] == list(TIES)
    other = net()
    other.line["in_service"] = ~other.line.index.isin([4, 10])
    assert planner.evaluate(study_of(other), document).open_branches == ["line 4", "line 10"]


def test_the_fingerprint_covers_the_ties_only_where_they_count():
    other = net()
    other.line.loc[9, "length_km"] = 3
    assert study_of(other).fingerprint == study_of().fingerprint
    assert study_of(other, **EVERY_KIND).fingerprint != study_of(**EVERY_KIND).fingerprint


def test_the_replay_runs_the_new_regulators_controller_as_opendss_does(tmp_path):
    load = 0.65 + 0.35 * np.sin(np.arange(48) * np.pi / 12)
    table = pd.DataFrame({"load_factor": load, "price_per_mwh": 100})
    study = study_of(**EVERY_KIND, levels=None, profile={"source": table, "levels": 3})
    controller = {"kind": "tap", "device": "new regulator on line 2", "set_point_v": 121, "band_v": 1}
    regulator = {"branch": "line 2", "unit": "200 A"}
    result = planner.evaluate(study, PLAN | {"regulators": [regulator], "controllers": [controller]})
    (path := tmp_path / "year.dss").write_bytes(year_script(result).data)
    assert len(set(result.replay.trace.settings[controller["device"]])) > 2
    assert result.replay.trace.loss_kw == pytest.approx(run_year(path).loss_kw, rel=1e-4)


def test_methods_that_take_the_branches_as_given_say_so():
    rows = planner.compare(evaluated().study, methods=["approach-1", "opf-rounded", "exact"])
    says = "it does not model switches, new regulators and reconductoring"
    assert {(row.status, row.note) for row in rows.methods} == {("not applicable", says)}
    assert rows.lower_bound is None


def test_an_unbalanced_feeder(tmp_path):
    path = small.written(tmp_path, TIED)
    offer = {"switches": {"switchable": "all"}, "reconductoring": {"catalogue": [HEAVY]}}
    offer["new_regulators"] = {"catalogue": [{"name": "small", "cost": 1, "max_i_a": 50}]}
    study = small.study_of(path, **offer, capacitors=None, limits={"vm_min_pu": 0.8, "vm_max_pu": 1.2})
    labels = study.network.branches.label
    assert {labels[row] for row in study.regulator_sites} == {"line.trunk", "line.tail", "line.side", "line.tie"}

    switched = small.in_opendss(path, 1, "Enable Line.tie", "Disable Line.tail")
    found = evaluate_plan(study, Plan(open_branches=["Tail"]))
    assert found.levels[1].loss_kw == pytest.approx(small.loss_kw(switched), rel=1e-5)

    regulators, conductors = [{"branch": "tie", "position": [0, 3]}], [{"branch": "side", "conductor": "heavy"}]
    result = planner.evaluate(study, {"open_branches": ["tail"], "regulators": regulators, "conductors": conductors})
    assert dss_loss_kw(level_script(result, 1), tmp_path) == pytest.approx(result.levels[1].loss_kw, rel=1e-5)
    (circuit := compiled(tmp_path / "plan.dss")).SetActiveElement("Line.tie")
    amperes = max(circuit.ActiveCktElement.CurrentsMagAng[:6:2])
    assert result.levels[1].loading_percent[labels.index("line.tie")] == pytest.approx(100 * amperes / 50, rel=1e-4)

import json
import shutil
from pathlib import Path

import pytest

import planner
from planner.methods.comparison import runner
from planner.sweeps import task
from results.records import sweep_index, sweep_run
from scenarios.sweeps.spec import METHODS
from tests.planner.sweeps import tiny

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1" / "sweep"


def sweep_of(*methods, **keys):
    return {"study": tiny.study(), "methods": methods, "grid": {"economics.price_scale": [2]}, **keys}


def test_a_sweep_knows_every_method():
    assert tuple(runner.METHODS) == METHODS


def test_each_method_gives_what_it_does_in_a_comparison(tmp_path):
    methods, told = ["ga", "approach-2", "greedy"], []
    runs = planner.sweep(sweep_of(*methods), tmp_path, progress=told.append).runs
    study = tiny.study().changed({"economics.price_scale": 2})
    rows = planner.compare(study, methods=methods[1:]).methods
    own = planner.plan(study)
    assert runs.method.tolist() == methods
    assert runs.total_cost.tolist() == pytest.approx([own.total_cost, *(row.total_cost for row in rows)])
    assert runs.npv.tolist() == pytest.approx([own.appraisal.npv, *(row.npv for row in rows)])
    assert planner.evaluate(study, tmp_path / runs.file[1]).total_cost == pytest.approx(runs.total_cost[1])
    assert [one.share for one in told] == pytest.approx([1 / 3, 2 / 3, 1])
    assert planner.load_sweep(tmp_path).gaps.equals(planner.merge_sweeps([tmp_path], tmp_path / "copy").gaps)


def test_a_further_method_leaves_the_stored_runs_alone(tmp_path):
    planner.sweep(sweep_of("ga"), tmp_path)
    before = tiny.stored(tmp_path)
    planner.sweep(sweep_of("greedy", "ga"), tmp_path)
    assert len(after := tiny.stored(tmp_path)) == 2 and before.items() <= after.items()


def test_a_sweep_of_the_release_resumes_in_a_later_one(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_run, "versions", lambda: {"feeder-planner": "9.0"})
    for module in (task, sweep_index):
        monkeypatch.setattr(module, "release", lambda: "9.0")
    folder = shutil.copytree(FIXTURE, tmp_path / "copy")
    (kept,) = (path for path in folder.glob("runs/*/*.json") if "failed" not in path.name)
    text = kept.read_text()
    result = planner.sweep(folder / "sweep.toml", folder)
    assert result.releases == ["0.1.0", "9.0"] and "0.1.0 and 9.0, which may search differently" in result.warnings[-1]
    runs = planner.merge_sweeps([FIXTURE, folder], tmp_path / "merged").runs
    assert runs.status.tolist() == ["done", "done"] and runs.method.tolist() == ["ga", "ga"]
    assert kept.read_text() == text and runs.total_cost[0] == json.loads(text)["total_cost"]


def test_a_method_that_does_not_apply_says_why():
    (error,) = planner.sweep(sweep_of("approach-2", set={"capacitors": "none"})).runs.error
    assert error == "approach-2 does not apply: it sizes new banks, and the study offers none"


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"methods": ["gredy"]}, "methods: there is no 'gredy'; did you mean greedy"),
        ({"methods": "ga"}, "methods: must be a list"),
        ({"methods": ["ga", "ga"]}, "the method"),
        ({"grid": {"method": ["ga"]}}, "list methods at the top"),
        ({"time_limit_seconds": 5}, "is for the other methods"),
    ],
)
def test_wrong_methods_are_refused(keys, says):
    with pytest.raises(planner.InputError, match=says):
        planner.sweep({"study": "three-banks-33", **keys})

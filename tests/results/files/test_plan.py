import json
from pathlib import Path

import pytest

import planner
from results.files.manifest import MANIFEST
from results.files.reserved import RESERVED
from results.files.result_file import result_document
from results.plots.plan.figures import plots_of
from tests.results import runs


def names(folder):
    return {path.name for path in folder.iterdir()} - {MANIFEST}


def test_every_file_that_a_plan_can_write_is_guarded():
    tables = {f"{name}.csv" for name in runs.simple().tables()}
    figures = {f"{name}.{kind}" for name in plots_of(runs.simple()) for kind in ("png", "svg")}
    assert tables | figures <= set(RESERVED)


def test_result_json_has_its_promised_keys_and_opens_as_it_was(tmp_path):
    result = runs.awkward()
    folder = result.save(tmp_path, report=False)
    stored = json.loads((folder / "result.json").read_bytes())
    assert stored.keys() >= {"format", "feasible", "total_cost", "investment", "seed", "search_seconds", "versions"}
    assert stored["capacitors"][0].keys() >= {"bus", "fixed_kvar", "switched_kvar", "kvar"}
    assert stored["generators"][0].keys() >= {"bus", "p_kw", "q_kvar"}
    assert stored["network_hash"] == result.study.network.hash
    assert planner.load_result(folder).model_dump() == result.model_dump()
    assert names(folder) >= {"voltages.png", "convergence.png", "switching.csv", "dispatch.csv"}
    assert not names(folder) & {"report.html", "report.xlsx"}


def test_overwriting_leaves_nothing_of_the_run_before(tmp_path):
    runs.infeasible().save(tmp_path, report=False)
    (tmp_path / "notes.txt").touch()
    before = names(tmp_path)
    with pytest.raises(planner.InputError, match="already holds results"):
        runs.simple().save(tmp_path)
    assert not planner.load_result(tmp_path).feasible

    runs.simple().save(tmp_path, overwrite=True, report=False, figures="svg")
    assert planner.load_result(tmp_path).feasible
    assert names(tmp_path) == before - {"violations.csv", "voltages.png"} | {"voltages.svg", "binding.csv"}


@pytest.mark.parametrize(("blocked", "kept"), [("result.json", False), ("costs.csv", True)])
def test_a_file_that_cannot_be_written_is_named_and_the_folder_is_released(tmp_path, blocked, kept):
    (tmp_path / blocked).mkdir()
    with pytest.raises(planner.InputError, match=f"{blocked}: cannot be written"):
        runs.simple().save(tmp_path, overwrite=True)
    assert (tmp_path / "result.json").is_file() == kept
    assert not [name for name in names(tmp_path) if name.startswith(".")]


def test_the_manual_names_every_key_table_and_figure():
    manual = (Path(__file__).parents[3] / "docs" / "reference" / "results.md").read_text(encoding="utf-8")
    result = runs.with_profile()
    named = [*result_document(result), *(f"{table}.csv" for table in result.tables()), *plots_of(result)]
    assert [name for name in named if f"`{name}`" not in manual] == []

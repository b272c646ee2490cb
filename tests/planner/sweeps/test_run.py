import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from network.errors import InputError
from planner.planning import bare_plan, evaluate
from planner.sweeps import task
from planner.sweeps.merge import merge
from planner.sweeps.run import sweep
from results.files.sweep_folder import load_sweep_result
from results.records import sweep_index as index
from scenarios.study.study import load_study
from tests.planner.sweeps import tiny


def test_each_row_is_the_plan_of_its_parameters_and_seed(reference):
    assert len(reference) == 12
    assert reference.total_cost.nunique() > 4
    for row in reference.to_dict("records"):
        alone = bare_plan(tiny.study().changed({key: row[key] for key in tiny.GRID}), seed=row["seed"])
        assert (row["total_cost"], row["feasible"]) == (alone.total_cost, alone.feasible)


def test_a_stored_run_is_a_plan_to_evaluate(source, tmp_path, capsys):
    first = sweep(source, tmp_path / "out").runs.iloc[0]
    assert evaluate(tiny.study(), tmp_path / "out" / first.file).total_cost == first.total_cost
    assert capsys.readouterr() == ("", "")


def test_the_stored_study_repeats_a_run(source, tmp_path):
    last = sweep(source, tmp_path / "out").runs.to_dict("records")[-1]
    study = load_study(load_sweep_result(tmp_path / "out").index.settings, {key: last[key] for key in tiny.GRID})
    assert bare_plan(study, seed=last["seed"]).total_cost == last["total_cost"]


def test_only_new_runs_are_computed(source, tmp_path, computed):
    sweep(source, tmp_path / "out")
    assert len(sweep(tiny.write(tmp_path, seeds=4), tmp_path / "out").runs) == 16
    assert computed.seeds[12:] == [3] * 4


def test_combinations_that_are_one_study_run_once(computed):
    runs = sweep({"study": tiny.study(), "cases": [{}, {"economics.price_scale": 1}]}).runs
    assert (len(runs), len(computed.seeds)) == (2, 1)


@pytest.mark.parametrize(
    ("file", "old", "new", "again"),
    [
        ("study.toml", "price_per_mwh = 20", "price_per_mwh = 21", True),
        ("study.toml", "population = 3", "population = 4", True),
        ("feeder.csv", "0.0922", "0.0923", True),
        ("study.toml", "Tiny", "Renamed", False),
    ],
)
def test_a_changed_input_never_reuses_a_run(tmp_path, computed, file, old, new, again):
    shutil.copy(files("network") / "data" / "kashem-33.csv", tmp_path / "feeder.csv")
    (tmp_path / "study.toml").write_text(tiny.STUDY.replace('"kashem-33"', '"feeder.csv"\nnetwork.base_kv = 12.66'))
    sweep({"study": tmp_path / "study.toml"}, tmp_path / "out")
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    sweep({"study": tmp_path / "study.toml"}, tmp_path / "out")
    assert len(computed.seeds) == 1 + again


def test_a_worker_of_another_release_stores_no_result(monkeypatch):
    monkeypatch.setattr(index, "release", lambda: "99")
    assert f"the worker has feeder-planner {task.release()}" in sweep({"study": tiny.study()}).runs.error[0]


def test_a_failed_run_is_recorded_and_tried_again(source, tmp_path, computed, reference):
    computed.before = lambda study, seed: 1 / (seed - 1)
    sweep(source, tmp_path / "out")
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert list(runs.status) == ["done", "failed", "done"] * 4
    assert set(runs.error.dropna()) == {"ZeroDivisionError: division by zero"}
    assert load_sweep_result(tmp_path / "out").counts == {"done": 8, "failed": 4}
    computed.before = lambda study, seed: None
    assert_frame_equal(tiny.timeless(sweep(source, tmp_path / "out").runs), reference)
    assert computed.seeds[8:] == [1] * 4
    assert len(tiny.stored(tmp_path / "out")) == 12


def test_damaged_runs_are_computed_again(source, tmp_path, computed, reference):
    out = tmp_path / "out"
    cut, emptied, swapped, other = (out / name for name in sweep(source, out).runs.file[:4])
    cut.write_bytes(cut.read_bytes()[:200])
    emptied.write_bytes(b"\0" * 10)
    shutil.copy(other, swapped)
    (out / "sweep-index.json").write_text('{"format": 1, "na')
    assert_frame_equal(tiny.timeless(sweep(source, out).runs), reference)
    assert computed.seeds[12:] == [0, 1, 2]


def test_a_folder_that_turns_unwritable_stops_the_sweep_and_loses_nothing(source, tmp_path, computed, reference):
    runs, aside = tmp_path / "out" / "runs", tmp_path / "aside"

    def block(study, seed):  # Permissions would not stop root.
        if len(computed.seeds) == 5:
            runs.rename(aside)
            runs.touch()

    computed.before = block
    for _ in range(2):
        with pytest.raises(InputError, match="cannot be written"):
            sweep(source, tmp_path / "out")
        assert len(computed.seeds) == 6
    runs.unlink()
    aside.rename(runs)
    assert_frame_equal(tiny.timeless(sweep(source, tmp_path / "out").runs), reference)
    assert len(computed.seeds) == 13


def test_two_sweeps_can_share_a_folder(tmp_path, computed):
    sweeps = [{"study": tiny.study(), "seeds": 4, "grid": {"economics.price_scale": [1, top]}} for top in (2, 3)]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda one: sweep(one, tmp_path), sweeps))
    shown = load_sweep_result(tmp_path).runs
    assert list(pd.read_csv(tmp_path / "runs.csv").file) == list(shown.file)
    count = len(computed.seeds)
    for one, result in zip(sweeps, results, strict=True):
        assert_frame_equal(tiny.timeless(sweep(one, tmp_path).runs), tiny.timeless(result.runs))
    assert len(computed.seeds) == count


def test_the_tables_of_an_earlier_sweep_do_not_outlive_its_index(source, tmp_path):
    sweep(source, tmp_path / "out")
    (tmp_path / "out" / "notes.txt").touch()
    sweep(tiny.write(tmp_path, seeds=2), tmp_path / "out", shard="1/2")
    assert {path.name for path in tmp_path.glob("out/[a-z]*")} == {"notes.txt", "runs", "sweep-index.json"}
    assert len(tiny.stored(tmp_path / "out")) == 12


@pytest.mark.parametrize("name", ["result.json", "runs.csv"])
def test_other_results_are_not_replaced(source, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="holds other results"):
        sweep(source, tmp_path)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("first", [0, 1])
def test_shards_in_their_own_folders_merge_into_the_whole(source, tmp_path, computed, reference, first):
    folders = [tmp_path / f"part-{number}" for number in range(5)]
    for number, folder in enumerate(folders, start=first):
        sweep(source, folder, shard=f"{number}/5")
    assert len(computed.seeds) == 12
    assert merge(folders[1:], tmp_path / "all").counts["missing"] in (2, 3)
    assert_frame_equal(tiny.timeless(merge(folders, tmp_path / "all").runs), reference)
    assert len(tiny.stored(tmp_path / "all")) == 12


def test_shards_of_different_sweeps_are_not_merged(source, tmp_path):
    sweep(source, tmp_path / "a", shard="1/12")
    sweep(tiny.write(tmp_path, seeds=2), tmp_path / "b", shard="2/12")
    with pytest.raises(InputError, match="holds another sweep"):
        merge([tmp_path / "a", tmp_path / "b"], tmp_path / "all")
    assert not (tmp_path / "all").exists()

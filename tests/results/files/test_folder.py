import json
import subprocess
import sys
from pathlib import Path

import pytest

from network.errors import InputError
from results.files.folder import MANIFEST, claim, record, release


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    release()


def write(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).write_text(name)
    return [folder / name for name in names]


def test_each_run_gets_a_new_folder():
    names = [claim(None, "feeder", overwrite=False).as_posix() for _ in range(3)]
    assert names == ["planner-runs/feeder", "planner-runs/feeder-2", "planner-runs/feeder-3"]


@pytest.mark.parametrize(("name", "folder"), [("../a/b", "a-b"), ("..", "run"), ("São <b>", "São-b")])
def test_a_name_stays_inside_planner_runs(name, folder):
    assert claim(None, name, overwrite=False) == Path("planner-runs", folder)


def test_a_run_that_writes_nothing_leaves_nothing():
    release(claim(Path("a/b"), "", overwrite=False))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("result.json", r"already holds results \(result.json\)"),
        ("comparison.json", "already holds results"),
        ("sweep-index.json", "already holds results"),
        ("levels.csv", "already holds levels.csv, which a run may replace"),
    ],
)
def test_nothing_is_replaced_unasked(name, message):
    (existing,) = write(Path("out"), name)
    with pytest.raises(InputError, match=f"{message}.*--overwrite"):
        claim(Path("out"), "", overwrite=False)
    assert list(Path("out").iterdir()) == [existing]
    assert claim(Path("out"), "", overwrite=True) == Path("out")
    assert existing.read_text() == name


def test_a_new_run_removes_the_old_runs_files_and_no_others():
    folder = Path("out")
    write(folder, "notes.txt")
    record(folder, write(folder, "result.json", "taps.csv"))
    record(folder, write(folder, "feeder.png"), whole=False)
    record(folder, write(folder, "result.json"))
    assert {path.name for path in folder.iterdir()} == {MANIFEST, "notes.txt", "result.json"}


def test_a_list_of_files_cannot_reach_outside_its_folder():
    (mine,) = write(Path(), "mine.txt")
    Path("out").mkdir()
    Path("out", MANIFEST).write_text(json.dumps({"format": 1, "files": ["../mine.txt", str(mine.resolve())]}))
    record(Path("out"), [])
    assert mine.exists()


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(out):
    write(Path(), "file")
    with pytest.raises(InputError, match="cannot be a folder of results"):
        claim(Path(out), "", overwrite=True)


def test_a_running_process_holds_its_folder_and_a_killed_one_does_not():
    script = "from results.files.folder import *; claim(Path('out'), '', overwrite=False); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline()
            with pytest.raises(InputError, match="another run is writing there"):
                claim(Path("out"), "", overwrite=True)
        finally:
            other.kill()
    assert claim(Path("out"), "", overwrite=False) == Path("out")

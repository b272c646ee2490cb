import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from network.errors import InputError
from results.files.folder import claimed, held
from results.files.lock import locked


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def claim(out, name="", *, overwrite=False):
    with claimed(out and Path(out), name, overwrite=overwrite) as folder:
        return folder


def test_each_run_gets_a_new_folder():
    with ExitStack() as stack:
        names = [stack.enter_context(claimed(None, "feeder", overwrite=False)).as_posix() for _ in range(3)]
    assert names == ["planner-runs/feeder", "planner-runs/feeder-2", "planner-runs/feeder-3"]


@pytest.mark.parametrize(("name", "folder"), [("../a/b", "a-b"), ("..", "run"), ("São <b>", "São-b")])
def test_a_name_stays_inside_planner_runs(name, folder):
    assert claim(None, name) == Path("planner-runs", folder)


def test_a_run_that_writes_nothing_leaves_nothing():
    claim("a/b")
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
    Path("out").mkdir()
    (existing := Path("out", name)).write_text(name)
    with pytest.raises(InputError, match=f"{message}.*--overwrite"):
        claim("out")
    assert list(Path("out").iterdir()) == [existing]
    assert claim("out", overwrite=True) == Path("out")
    assert existing.read_text() == name


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(out):
    Path("file").touch()
    with pytest.raises(InputError, match="cannot be a folder of results"):
        claim(out, overwrite=True)


def test_a_running_process_holds_its_folder_and_a_killed_one_does_not():
    script = "from results.files.folder import *\nwith claimed(Path('out'), '', overwrite=False): input('\\n')"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline()
            with pytest.raises(InputError, match="another run is writing there"):
                claim("out", overwrite=True)
        finally:
            other.kill()
    assert claim("out") == Path("out")


def test_only_sharers_share_a_folder():
    with held(Path(), shared=True):
        with held(Path(), shared=True):
            pass
        with pytest.raises(InputError, match="another run is writing there"):
            claim(".")
    with held(Path()), pytest.raises(InputError, match="another run is writing there"), held(Path(), shared=True):
        pass


def test_a_lock_on_a_file_that_was_removed_meanwhile_does_not_count(monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    real = fcntl.flock

    def after_its_holder_left(handle, mode):
        monkeypatch.setattr(fcntl, "flock", real)
        Path("lock").unlink()
        real(handle, mode)

    monkeypatch.setattr(fcntl, "flock", after_its_holder_left)
    with locked(Path("lock"), "busy"), pytest.raises(InputError, match="busy"), locked(Path("lock"), "busy"):
        pass

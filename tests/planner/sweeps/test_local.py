import os
import subprocess
import sys

import pytest
from joblib.externals.loky import get_reusable_executor
from pandas.testing import assert_frame_equal

from planner.sweeps import local
from planner.sweeps.run import sweep
from tests.planner.sweeps import tiny

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def workers():
    yield
    get_reusable_executor().shutdown(wait=True, kill_workers=True)


@pytest.mark.usefixtures("workers")
def test_joblib_gives_the_serial_runs_though_a_worker_is_killed(tmp_path, reference, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    result = sweep({"study": tiny.study(tiny.Instrumented, tmp_path), "seeds": 3, "grid": tiny.GRID}, jobs=2)
    assert (tmp_path / "killed").exists()
    assert_frame_equal(tiny.timeless(result.runs), reference)
    arrivals = (tmp_path / "arrivals").read_text().splitlines()
    assert len(arrivals) == len(set(arrivals))
    assert set((tmp_path / "threads").read_text().split()) == {"1"}


@pytest.mark.usefixtures("workers")
def test_a_run_that_always_kills_its_worker_fails_alone(tmp_path):
    grid = {"economics.price_scale": [tiny.DEADLY, 1]}
    runs = sweep({"study": tiny.study(tiny.Instrumented, tmp_path), "grid": grid}, jobs=2).runs
    assert list(runs.status) == ["failed", "done"]
    assert "worker died" in runs.error[0]


@pytest.mark.parametrize(("jobs", "workers", "warned"), [(-1, 8, False), (3, 3, False), (9, 8, True)])
def test_workers_follow_the_cores(monkeypatch, jobs, workers, warned):
    monkeypatch.setattr(local, "cpu_count", lambda: 8)
    told = []
    assert (local.worker_count(jobs, told.append), bool(told)) == (workers, warned)


# The signal comes from within, in place of the fifth run's renaming, so no load on the machine can make it late.
DRIVER = """
import os, pathlib, signal, sys
from planner.cli.app import main

def replace(draft, path, real=pathlib.Path.replace):
    if len(list(path.parent.parent.glob("??/[0-9a-f]*.json"))) == 4:
        {ending}
    return real(draft, path)

signal.signal(signal.SIGINT, signal.default_int_handler)
pathlib.Path.replace = replace
main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    ("ending", "status"), [("os.kill(os.getpid(), signal.SIGKILL)", -9), ("os.killpg(0, signal.SIGINT)", 130)]
)
def test_a_driver_that_is_ended_leaves_no_worker_and_resumes(source, tmp_path, computed, reference, ending, status):
    out = tmp_path / "out"
    command = [sys.executable, "-c", DRIVER.format(ending=ending), "sweep", source, "--out", out, "--jobs", "2"]
    # The workers hold the pipe too, so this returns only when they have all ended.
    ended = subprocess.run(command, start_new_session=True, stderr=subprocess.PIPE, text=True, timeout=tiny.PATIENCE)
    assert ended.returncode == status, ended.stderr
    if status == 130:
        assert ("Traceback" in ended.stderr, "to resume" in ended.stderr) == (False, True), ended.stderr
    before = tiny.stored(out)
    assert len(before) == 4
    assert_frame_equal(tiny.timeless(sweep(source, out).runs), reference)
    assert len(computed.seeds) == 8
    assert before.items() <= tiny.stored(out).items()

import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor
from pandas.testing import assert_frame_equal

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
    result = sweep({"study": tiny.study(tiny.Watched, tmp_path), "seeds": 3, "grid": tiny.GRID}, jobs=2)
    assert (tmp_path / "killed").exists()
    assert_frame_equal(tiny.timeless(result.runs), reference)
    arrivals = (tmp_path / "arrivals").read_text().splitlines()
    assert len(arrivals) == len(set(arrivals))
    assert set((tmp_path / "threads").read_text().split()) == {"1"}


@pytest.mark.usefixtures("workers")
def test_a_run_that_always_kills_its_worker_fails_alone(tmp_path):
    grid = {"economics.price_scale": [tiny.DEADLY, 1]}
    runs = sweep({"study": tiny.study(tiny.Watched, tmp_path), "grid": grid}, jobs=2).runs
    assert list(runs.status) == ["failed", "done"]
    assert "worker died" in runs.error[0]


def _ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_driver_that_is_ended_leaves_no_worker_and_resumes(tmp_path, computed, ending):
    source, out = tiny.write(tmp_path, seeds=25), tmp_path / "out"
    command = [sys.executable, "-m", "planner", "sweep", source, "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True) as driver:
        try:
            tiny.wait_for(lambda: tiny.stored(out))
            children = psutil.Process(driver.pid).children()
            (os.kill if ending == "SIGKILL" else os.killpg)(driver.pid, getattr(signal, ending))
            said = driver.communicate(timeout=120)[1]
        finally:
            driver.kill()
    tiny.wait_for(lambda: all(map(_ended, children)))
    if ending == "SIGINT":
        assert (driver.returncode, "Traceback" in said, "to resume" in said) == (130, False, True), said
    before = tiny.stored(out)
    assert 0 < len(before) < 100
    sweep(source, out)
    assert len(computed.seeds) == 100 - len(before)
    assert before.items() <= tiny.stored(out).items()
    sweep(source, tmp_path / "whole")
    assert_frame_equal(*(tiny.timeless(pd.read_csv(one / "runs.csv")) for one in (out, tmp_path / "whole")))

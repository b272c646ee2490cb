"""No real queue is involved: `sbatch` and `scancel` are scripts of the test's own."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from pandas.testing import assert_frame_equal

from network.errors import InputError
from planner.sweeps.job_script import job_script
from planner.sweeps.run import sweep
from scenarios.sweeps.resolve import load_sweep
from tests.planner.sweeps import tiny

dask = pytest.importorskip("dask")
CLUSTER = {"jobs": 4, "cores": 16, "memory_gb": 32, "walltime": "02:30:00", "queue": "short", "account": "grid"}


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["-p short", "-A grid", "--cpus-per-task=16", "--mem=32G", "-t 02:30:00", "--extra"]),
        ("pbs", ["-q short", "-A grid", "-l select=1:ncpus=16:mem=32GB", "-l walltime=02:30:00", "--extra"]),
    ],
)
def test_the_job_script_starts_a_worker_of_one_thread_for_each_core(system, lines):
    cluster = CLUSTER | {"directives": ["--extra"], "prologue": ["module load python"]}
    script = job_script(load_sweep({"study": tiny.study(), "cluster": cluster}), system, None).strip().splitlines()
    assert {f"{'#SBATCH' if system == 'slurm' else '#PBS'} {line}" for line in lines} <= set(script)
    assert script[-2] == "module load python"
    assert script[-1].startswith(sys.executable)
    assert "--nthreads 1 " in script[-1]
    assert "--nworkers 16 " in script[-1]


@pytest.mark.parametrize(
    ("system", "log"), [("slurm", "5%% it's #1/logs/feeder-planner-%J.err"), ("pbs", "5% it's #1/logs/")]
)
def test_each_name_and_path_stays_one_word(tmp_path, system, log):
    (python := tmp_path / "my python").touch()
    words = {"queue": "a b", "account": "c #d", "interface": "ib0; touch MARK", "python": str(python)}
    script = job_script(
        load_sweep({"study": tiny.study(), "cluster": CLUSTER | words}), system, tmp_path / "5% it's #1"
    )
    *header, command = [shlex.split(line) for line in script.splitlines() if line]
    assert {"a b", "c #d", f"{tmp_path}/{log}"} <= {line[-1] for line in header}
    assert (command[0], command[-2:]) == (str(python), ["--interface", "ib0; touch MARK"])
    assert list(tmp_path.iterdir()) == [python]


@pytest.mark.parametrize("out", ["a\ntouch MARK", "a\\b"])
def test_a_path_that_no_directive_can_hold_is_refused(out):
    with pytest.raises(InputError, match="a backslash or a line break"):
        job_script(load_sweep({"study": tiny.study(), "cluster": CLUSTER}), "slurm", out)


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Install a command, and give a sweep whose scheduler and workers stay on the loopback interface."""
    if os.name != "posix":
        pytest.skip("needs a POSIX shell")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    loopback = next(name for name, all_ in psutil.net_if_addrs().items() if "127.0.0.1" in [a.address for a in all_])

    def install(**commands):
        for name, text in commands.items():
            (tmp_path / name).write_text(f"#!/bin/bash\ncd '{tmp_path}'\n{text}\n")
            (tmp_path / name).chmod(0o755)
        cluster = {"jobs": 1, "cores": 2, "memory_gb": 2, "interface": loopback}
        return {"study": tiny.study(), "seeds": 3, "grid": tiny.GRID, "cluster": cluster}

    return install


def test_jobs_are_submitted_replaced_when_they_end_and_cancelled(queue, tmp_path, reference):
    # Of a job's two workers only the first starts, and with no nanny, so the job ends when that worker is killed.
    first_worker = r"s/--nworkers 2//; s/--nanny/--no-nanny/; s/--name [^ ]*/&-0/"
    source = queue(
        sbatch=f'set -m; bash -c "$(sed "{first_worker}" "$1")" >>job.log 2>&1 & echo $! | tee -a submitted',
        scancel='echo "$1" >>cancelled; kill -9 -- "-$1"',
    )
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "0s"}):
        result = sweep(source | {"study": tiny.study(tiny.Instrumented, tmp_path)}, tmp_path / "out", scheduler="slurm")
    assert_frame_equal(tiny.timeless(result.runs), reference)
    assert len(submitted := (tmp_path / "submitted").read_text().split()) == 2
    assert set((tmp_path / "cancelled").read_text().split()) == set(submitted)


def test_a_refused_job_ends_the_sweep_with_the_reason(queue):
    with pytest.raises(InputError, match="sbatch refused the job: invalid partition"):
        sweep(queue(sbatch="echo invalid partition >&2; exit 1", scancel=""), scheduler="slurm")


def test_a_machine_without_the_queue_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="pbs needs the command qsub"):
        sweep({"study": tiny.study(), "cluster": CLUSTER}, scheduler="pbs")


def test_loading_the_library_leaves_ctrl_c_alone():
    script = """
import signal
from planner.sweeps.job_script import cluster_class
signal.signal(signal.SIGINT, signal.default_int_handler)
cluster_class("slurm")
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

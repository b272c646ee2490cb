"""In a process of its own, since the test runner has threads, beside which nothing is forked."""

import os
import subprocess
import sys

import pytest

from tests.results import runs

PROGRAM = """
import multiprocessing, sys
from pathlib import Path
import planner
from planner.drawing_beside import drawing_beside
from results.files.plan import save

result = planner.load_result(sys.argv[1])
for folder in ("beside", "killed"):
    with drawing_beside(result.study, report=True) as order:
        if folder == "killed":
            (drawer,) = multiprocessing.active_children()
            drawer.kill()
        save(result, Path(folder), drawn=order(result))
    print("matplotlib" in sys.modules, multiprocessing.active_children())
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="nothing is drawn beside")
def test_the_files_are_the_same_whether_the_second_process_draws_them_or_dies(tmp_path):
    command = [sys.executable, "-c", PROGRAM, str(runs.FIXTURES / "result.json")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
    assert (done.stderr, done.stdout) == ("", "False []\nTrue []\n")
    for name in ("report.html", "voltages.png", "convergence.png"):
        assert (tmp_path / "beside" / name).read_bytes() == (tmp_path / "killed" / name).read_bytes(), name

"""Small kernels stand in for the real ones. The script has no main guard, as a user's may not."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import multiprocessing, os, sys, time
from pathlib import Path
from network.powerflow.jit import Kernel
from planner.methods.compiling import compiling_beside

print("started", flush=True)

@Kernel
def double(number):
    return 2 * number

@Kernel
def triple(number):
    return 3 * number

def step():
    triple(double(1))  # The first is taken when the fork starts.
    Path("rehearsed").touch()
    if sys.argv[1] == "dies":
        os._exit(1)
    time.sleep(600)

with compiling_beside([step]):
    print(double(21))
    deadline = time.monotonic() + 120
    while not Path("rehearsed").exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    print(len(list(Path("cache").rglob("*.nbc"))), triple(14))
print(multiprocessing.active_children())
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="forks onto a second processor")
@pytest.mark.parametrize("fate", ["dies", "lingers"])
def test_a_fork_compiles_the_other_kernel_and_ends_with_the_block(tmp_path, fate):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONPATH": str(Path(__file__).parents[3])}
    said = subprocess.check_output([sys.executable, "script.py", fate], cwd=tmp_path, env=environment, text=True)
    assert said.splitlines() == ["started", "42", "2 42", "[]"]

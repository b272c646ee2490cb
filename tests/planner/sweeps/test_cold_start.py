"""Workers compile through `network.jit`. A small kernel stands in for the real ones, which take half a minute."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

WORKER = """
import sys
from network.powerflow.jit import Kernel

@Kernel
def double(number):
    return 2 * number

print("ready", flush=True)
sys.stdin.read()
print(double(21))
"""


@pytest.mark.skipif(os.name != "posix", reason="redirects a POSIX home")
@pytest.mark.parametrize("writable", [True, False])
def test_workers_that_compile_at_the_same_moment_all_succeed(tmp_path, writable):
    install, home, scratch = tmp_path / "install", tmp_path / "home", tmp_path / "scratch"
    install.mkdir()
    scratch.mkdir()
    (install / "worker.py").write_text(WORKER)
    if not writable:  # A file in a folder's place stops root too, which permissions do not.
        home.touch()
        (install / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(home), "TMPDIR": str(scratch), "PYTHONPATH": str(Path(__file__).parents[3])}
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with ExitStack() as stack:
        command = [sys.executable, install / "worker.py"]
        workers = [
            stack.enter_context(subprocess.Popen(command, env=environment, text=True, **pipes)) for _ in range(3)
        ]
        assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * 3
        for worker in workers:
            worker.stdin.close()
        assert [(worker.stdout.read(), worker.wait()) for worker in workers] == [("42\n", 0)] * 3
    assert any((home if writable else scratch).rglob("*.nbc"))

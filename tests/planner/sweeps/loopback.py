"""A real Dask scheduler and its workers, on this machine's loopback interface."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.planner.sweeps.tiny import wait_for

_PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def cluster(home, workers=2):
    """Yield the scheduler's address and process. They work in the new folder `home`, which has none of our files."""
    home.mkdir()
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    with ExitStack() as stack:
        log = stack.enter_context((home / "log").open("w"))

        def start(kind, *arguments):
            command = [sys.executable, "-m", "dask", kind, *arguments, "--scheduler-file", "address.json", *_PRIVATE]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log))
            stack.callback(process.kill)
            return process

        processes = [start("scheduler", "--port", "0")]
        processes += [start("worker", "--nthreads=1", "--no-nanny", "--local-directory=.") for _ in range(workers)]

        def joined():
            said = (home / "log").read_text()
            assert all(process.poll() is None for process in processes), said
            return said.count("Registered to:") >= workers

        wait_for(joined)
        yield json.loads((home / "address.json").read_text())["address"], processes[0]

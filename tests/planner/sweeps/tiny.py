"""A sweep whose runs take milliseconds, and ways to observe and disturb its workers."""

import os
import time
import tomllib
from pathlib import Path

from threadpoolctl import threadpool_info

from scenarios.study.study import Study

# The search is cut so short that seeds disagree, so a run with the wrong seed shows.
STUDY = """format = 1
name = "Tiny"
network.source = "kashem-33"
limits.vm_min_pu = 0.9
economics = { objective = "losses", operation_factor = 1 }
levels = [{ load_factor = 1, hours = 8760, price_per_mwh = 20 }]
capacitors = { buses = [8, 12, 24, 30], module_kvar = 300, fixed_cost = [100, 150, 200, 250] }
search = { preset = "paper", population = 3, max_generations = 2, intensification = false }
"""
PATIENCE = 400  # seconds; it only keeps a test that hangs from hanging for ever
DEADLY = 13  # a price scale that kills every worker that gets it
GRID = {"economics.price_scale": [1, 2], "network.source": ["kashem-33", "baran-wu-33"]}
SWEEP = """format = 1
study = "study.toml"
seeds = {seeds}
[grid]
"economics.price_scale" = [1, 2]
"network.source" = ["kashem-33", "baran-wu-33"]
"""


def study(kind=Study, folder=Path()):
    return kind.from_document(tomllib.loads(STUDY), "study.toml", folder)


def write(folder, seeds=3):
    (folder / "study.toml").write_text(STUDY)
    (folder / "sweep.toml").write_text(SWEEP.format(seeds=seeds))
    return folder / "sweep.toml"


def timeless(runs):
    return runs.drop(columns="search_seconds")


def stored(folder):
    """Each run's file, with what would change if it were written again."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob("runs/*/[0-9a-f]*.json")}


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Instrumented(Study):
    """Logs in its folder each arrival at a worker. The first worker to get a price scale of 2 is killed."""

    def __setstate__(self, state):
        self.__dict__.update(state, at_worker=True)
        self._log("arrivals", f"{os.getpid()} {self.network.name}")

    def __copy__(self):
        """Left to itself, `copy` goes through `__setstate__`, and would count as an arrival."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    def changed(self, overrides):
        if hasattr(self, "at_worker"):
            self._log("threads", max(pool["num_threads"] for pool in threadpool_info()))
            scale = overrides.get("economics", {}).get("price_scale")
            if scale == DEADLY or (scale == 2 and self._first()):
                os.kill(os.getpid(), 9)
        return super().changed(overrides)

    def _first(self):
        try:
            (self._folder / "killed").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def _log(self, name, line):
        with (self._folder / name).open("a") as log:
            log.write(f"{line}\n")

"""Long searches with two jobs against one: python -m benchmarks.jobs

Two cores of a virtual machine are often worth less than two, so it also times two whole searches at once.
"""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np

import planner
from benchmarks.scale import large_feeder
from benchmarks.timing import show
from planner.planning import bare_plan

STUDIES: dict[str, Callable[[], planner.Study]] = {
    "mv-oberrhein": lambda: planner.load_study("mv-oberrhein"),
    "5,000 buses": large_feeder,
}


@cache
def loaded(name: str) -> planner.Study:
    study = STUDIES[name]()
    bare_plan(study.changed({"search.time_limit_seconds": 0.01}))  # which loads the kernels
    return study


def searched(name: str, seed: int, jobs: int = 1) -> tuple[float, planner.Plan]:
    result = bare_plan(loaded(name), seed=seed, jobs=jobs)
    return result.search_seconds, result.plan


def row(name: str, seeds: int, pool: ProcessPoolExecutor) -> Sequence[object]:
    seconds, same = [], True
    for seed in range(seeds):
        (one, plan), (two, other) = (searched(name, seed, jobs) for jobs in (1, 2))
        at_once = [taken for taken, _ in pool.map(searched, [name] * 2, [seed] * 2)]
        seconds.append((one, two, np.mean(at_once) / 2))
        same &= plan == other
    one, two, each = np.mean(seconds, axis=0)
    return name, f"{one:.1f}", f"{two:.1f}", f"**{one / two:.2f}**", f"{one / each:.2f}", same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = parser.parse_args().seeds
    header = ["study", "one job, s", "two jobs, s", "speed-up", "that of two searches at once", "same plans"]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        show(header, (row(name, seeds, pool) for name in STUDIES))


if __name__ == "__main__":
    main()

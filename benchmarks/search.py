"""The main case over many seeds, what each phase adds, and its time and memory: python -m benchmarks.search"""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from time import perf_counter

import numpy as np

import planner
from benchmarks.feeders import runs, unit_seconds
from benchmarks.flows import peer_seconds_per_flow
from benchmarks.timing import show

# Proved on the cone relaxation, and confirmed by enumerating the banks.
BEST = {
    "pereira-69": (3_596_126.14, {11: 600, 63: 900}),
    "pereira-69-inferred": (3_344_361.27, {18: 300, 63: 900}),
}
_PAPER = {"search.preset": "paper"}
SETTINGS = {
    "default": ({}, 150),
    "default without polish": ({"search.polish": False}, 30),
    "default without intensification": ({"search.intensification": False}, 30),
    "default without local improvement": ({"search.local_improvement": False}, 30),
    "`paper` preset": (_PAPER, 150),
    "`paper` with a stall of 2,000": (_PAPER | {"search.stall_generations": 2000}, 30),
    "`paper` without intensification": (_PAPER | {"search.intensification": False}, 30),
    "`paper` without that or local improvement": (
        _PAPER | {"search.intensification": False, "search.local_improvement": False},
        30,
    ),
}


def quality(name: str) -> Iterator[Sequence[object]]:
    cost, banks = BEST[name]
    for label, (changes, seeds) in SETTINGS.items():
        results = runs(planner.load_study(name, changes), seeds)
        feasible = [result for result in results if result.feasible]
        gaps = np.array([result.total_cost - cost for result in feasible])
        best_banks = sum({bank.bus: max(bank.kvar) for bank in one.capacitors} == banks for one in feasible)
        spread = (f"{figure(gaps):,.2f}" for figure in (np.min, np.mean, np.max))
        yield label, seeds, len(feasible), best_banks, int((gaps <= 5).sum()), *spread


def command_seconds(cache: str, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command, start = [sys.executable, "-m", "planner", "plan", "pereira-69", *options], perf_counter()
        subprocess.run(
            command, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
        )
        return perf_counter() - start


def speed() -> Iterator[Sequence[object]]:
    with tempfile.TemporaryDirectory() as cache:
        yield "the whole command, compiling", f"{command_seconds(cache):.1f} s"
        yield "the whole command, warm", f"{command_seconds(cache):.1f} s"
        yield "the same with `--no-report`", f"{command_seconds(cache, '--no-report'):.1f} s"
        # A new process measures its own warm child, so that the compiler's memory is left out.
        probe = [sys.executable, "-c", f"from benchmarks.search import peak_mb; print(peak_mb({cache!r}))"]
        yield "peak memory of the warm command", f"{float(subprocess.check_output(probe)):.0f} MB"
    seconds, peer = unit_seconds(), peer_seconds_per_flow(planner.load_network("baran-wu-69"))
    yield "one search, median of 10 seeds", f"{seconds:.2f} s"
    yield "the same in power-grid-model's flows", f"**{seconds / peer:,.0f}**"


def peak_mb(cache: str) -> float:
    command_seconds(cache)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def main() -> None:
    show(["pereira-69", "measured"], speed())
    for name in BEST:
        show([name, "seeds", "feasible", "best banks", "within 5", "least gap", "mean", "largest"], quality(name))


if __name__ == "__main__":
    main()

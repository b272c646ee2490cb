"""The main case over many seeds, what each phase adds, and its time and memory: python -m benchmarks.search

With `--against FOLDER`, a checkout of another version, it times the default searches of both instead.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import numpy as np

import planner
from benchmarks import timed_searches
from benchmarks.feeders import runs, unit_seconds
from benchmarks.flows import peer_seconds_per_flow
from benchmarks.timing import show

# Proved on the cone relaxation, and confirmed by enumerating the banks.
BEST = {
    "pereira-69": (3_596_126.14, {11: 600, 63: 900}),
    "pereira-69-inferred": (3_344_361.27, {18: 300, 63: 900}),
}
_SAME_COST = 2e-6  # relative
_PAPER = {"search.preset": "paper"}
SETTINGS = {
    "default": ({}, 150),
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


@contextmanager
def searching(code: Path, other: Path) -> Iterator[Callable[[str, int], list[float]]]:
    """A process on the packages in `code`, which gives the seconds and the cost for a study's name and a seed."""
    command = [sys.executable, "-P", timed_searches.__file__, str(other)]
    environment = os.environ | {"PYTHONPATH": str(code)}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:

        def search(name: str, seed: int) -> list[float]:
            print(name, seed, file=child.stdin, flush=True)
            return json.loads(child.stdout.readline() or sys.exit(f"The search in {code} failed."))

        search("pereira-69", 0)  # Nothing is timed while it starts.
        yield search


def against(other: Path, names: Sequence[str], seeds: int) -> Iterator[Sequence[object]]:
    """The versions take turns at each seed, so that a busy moment hits them both."""
    with searching(Path(__file__).resolve().parents[1], other) as ours, searching(other, other) as theirs:
        for name in names:
            seconds, costs = np.array([[ours(name, seed), theirs(name, seed)] for seed in range(seeds)]).T
            own, others = seconds.mean(axis=1)
            ratios = f"**{others / own:.1f}**", f"{np.median(seconds[1]) / np.median(seconds[0]):.1f}"
            at_best = (costs <= costs.min() * (1 + _SAME_COST)).sum(axis=1)
            gaps = (f"{gap:,.2f}" for gap in costs.mean(axis=1) - costs.min())
            yield f"`{name}`", f"{own:.2f}", f"{others:.2f}", *ratios, f"{costs.min():,.2f}", *at_best, *gaps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--seeds", type=int, default=5, help="for --against")
    parser.add_argument("--studies", nargs="+", choices=timed_searches.STUDIES, help="for --against; by default all")
    options = parser.parse_args()
    if options.against:
        if not (options.against / "planner").is_dir():
            parser.error(f"{options.against} is not a checkout of this project")
        header = ["study", "mean seconds", "theirs", "times as fast", "by the medians", "best cost"]
        header += [f"of {options.seeds} seeds at it", "theirs", "mean gap", "theirs"]
        show(header, against(options.against.resolve(), options.studies or timed_searches.STUDIES, options.seeds))
        return
    show(["pereira-69", "measured"], speed())
    for name in BEST:
        show([name, "seeds", "feasible", "best banks", "within 5", "least gap", "mean", "largest"], quality(name))


if __name__ == "__main__":
    main()

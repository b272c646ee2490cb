"""Sweeps on two workers against one, and as they grow: python -m benchmarks.sweeps [speedup|growth] [--share 0.1]"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter, process_time
from typing import NamedTuple

import pandas as pd
import psutil

from benchmarks.timing import show
from results.files.sweep_folder import Folder
from tests.planner.sweeps import loopback, tiny

SEEDS = 10  # of each tiny combination
_DRIVER = """
import resource, sys, time
from planner.cli.app import main
try:
    main(sys.argv[1:])
finally:
    print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float  # these two are the driver's own, without its workers
    peak_mb: float


def command(*arguments: object) -> Usage:
    """Run `planner` in a new process, so that its imports and the start of its workers count."""
    start = perf_counter()
    ended = subprocess.run([sys.executable, "-c", _DRIVER, *map(str, arguments)], capture_output=True, text=True)
    seconds = perf_counter() - start
    if ended.returncode:
        raise SystemExit(ended.stderr)
    cpu_seconds, peak = map(float, ended.stdout.split()[-2:])
    return Usage(seconds, cpu_seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


class Swept(NamedTuple):
    usage: Usage
    out: Path


def swept(folder: Path, text: str, *flags: object) -> Swept:
    source = Path(tempfile.mkdtemp(dir=folder), "sweep.toml")
    source.write_text(f"format = 1\n{text}")
    return Swept(command("sweep", source, "--out", source.parent, "--no-report", *flags), source.parent)


def speedup(folder: Path, runs: int) -> Iterator[Sequence[str]]:
    swept(folder, 'study = "pereira-69"')  # fills the compile cache
    text = f'study = "pereira-69"\nseeds = {runs}'
    one = swept(folder, text)
    yield _against(one, one, "one process", 1)
    yield _against(one, swept(folder, text, "--jobs", 2), "joblib, two workers", 2)
    with loopback.cluster(folder / "speedup") as (address, _):
        yield _against(one, swept(folder, text, "--scheduler", address), "Dask, two workers", 2)


def _against(one: Swept, this: Swept, name: str, workers: int) -> Sequence[str]:
    serial, runs = (pd.read_csv(out / "runs.csv") for _, out in (one, this))
    pd.testing.assert_frame_equal(tiny.timeless(runs), tiny.timeless(serial), check_exact=True)
    seconds, searching = this.usage.seconds, runs.search_seconds
    ratio, busy = one.usage.seconds / seconds, searching.sum() / (workers * seconds)
    return name, f"{len(runs)}", f"{seconds:.1f}", f"**{ratio:.2f}**", f"{searching.mean():.3f}", f"{busy:.0%}"


def growth(folder: Path, sizes: Sequence[int]) -> Iterator[Sequence[str]]:
    (folder / "study.toml").write_text(tiny.STUDY)
    yield from _growth(folder, sizes, "joblib", None, "--jobs", 2)
    with loopback.cluster(folder / "growth") as (address, scheduler):
        yield from _growth(folder, sizes, "Dask", psutil.Process(scheduler.pid), "--scheduler", address)


def _growth(
    folder: Path, sizes: Sequence[int], name: str, scheduler: psutil.Process | None, *flags: object
) -> Iterator[Sequence[str]]:
    def scheduling() -> float:
        if scheduler is None:
            return 0
        times = scheduler.cpu_times()
        return times.user + times.system

    def tiny_sweep(runs: int) -> Swept:
        scales = [1 + step / runs for step in range(runs // SEEDS)]
        return swept(folder, f'study = "../study.toml"\nseeds = {SEEDS}\ngrid.economics.price_scale = {scales}', *flags)

    start_up = tiny_sweep(SEEDS).usage.cpu_seconds
    for runs in sizes:
        before = scheduling()
        usage, out = tiny_sweep(runs)
        scheduler_ms = 1e3 * (scheduling() - before) / runs
        driver_ms, disk_ms = 1e3 * (usage.cpu_seconds - start_up) / (runs - SEEDS), 1e3 * _disk_wait(out)
        peak = max(usage.peak_mb, command("report", out).peak_mb)
        # Driver and scheduler are two processes, so the slower sets the pace. Its ms a run are s for 1,000 workers.
        shortest = max(driver_ms + disk_ms, scheduler_ms)
        times = f"**{driver_ms:.2f}**", f"{disk_ms:.2f}", f"{scheduler_ms:.2f}" if scheduler else ""
        yield name, f"{runs:,}", *times, f"**{peak:.0f}**", f"{shortest:.1f}"


def _disk_wait(out: Path, count: int = 200) -> float:
    """The seconds that storing a run takes beyond its CPU time."""
    folder = Folder(out)
    run = folder.find(folder.index().runs()[0])
    assert run is not None
    start = perf_counter() - process_time()
    for seed in range(count):
        folder.store(run.model_copy(update={"seed": SEEDS + seed}))
    return (perf_counter() - process_time() - start) / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["speedup", "growth"], help="by default, both")
    parser.add_argument("--share", type=float, default=1, help="of the full number of runs, for a quick look")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if asked.part != "growth":
            header = ["pereira-69 on", "runs", "seconds", "speed-up", "s a search", "time spent searching"]
            show(header, speedup(Path(scratch), max(2, round(150 * asked.share))))
        if asked.part != "speedup":
            header = ["two workers of", "tiny runs", "driver, CPU ms a run", "disk wait, ms a run"]
            header += ["scheduler, CPU ms a run", "driver, MB", "shortest run for 1,000 workers, s"]
            sizes = [SEEDS * max(2, round(runs * asked.share / SEEDS)) for runs in (1_000, 10_000)]
            show(header, growth(Path(scratch), sizes))


if __name__ == "__main__":
    main()

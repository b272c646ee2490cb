"""Least losses by moving open points, over many seeds: python -m benchmarks.reconfiguration [--against FOLDER]

Every line is a switch, the load is full and there are no limits. Times are in searches of `pereira-69`, made in the
same run by the checkout in FOLDER, such as the last release, or else by this one. The 415-bus feeder is read from the
folder that PLANNER_PUBLIC_DATA names.
"""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

import planner
from benchmarks.feeders import matpower_case
from benchmarks.timing import show
from network.model import Network
from planner.planning import bare_plan

# In kW. The first is by enumeration; the others are the least that the literature or long annealing runs have found.
LEAST_KNOWN = {
    "case33bw": 139.551,
    "case118zh": 869.730,
    "case136ma": 280.193,
    "case533mt_hi": 143.890,
    "feeder-415": 581.549,
}
_SAME_KW = 0.01
# Through the public names alone, which every release has.
_UNIT = "import planner; print(*(planner.plan('pereira-69', seed=seed).search_seconds for seed in range(5)))"


class Runs(NamedTuple):
    loss_kw: list[float]
    seconds: list[float]
    peak_mb: float


def network_of(name: str) -> Network:
    if name != "feeder-415":
        return matpower_case(name)
    data = Path(os.environ["PLANNER_PUBLIC_DATA"], "data")
    return planner.load_network(data / f"{name}-lines.csv", loads=data / f"{name}-loads.csv", base_kv=10, substation=1)


def study_of(name: str) -> planner.Study:
    return planner.Study(
        network=network_of(name),
        limits={"vm_min_pu": 0.5, "vm_max_pu": 1.5, "ratings": False},
        economics={"objective": "losses", "operation_factor": 1},
        levels=[{"load_factor": 1, "hours": 8760, "price_per_mwh": 100}],
        switches={"switchable": "all"},
    )


def searched(name: str, seeds: int) -> Runs:
    study = study_of(name)
    results = (bare_plan(study, seed=seed) for seed in range(seeds))
    loss_kw, seconds = zip(*((one.levels[0].loss_kw, one.search_seconds) for one in results), strict=True)
    return Runs(list(loss_kw), list(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def apart(name: str, seeds: int) -> Runs:
    """In a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(searched, name, seeds).result()


def unit_seconds(code: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        command, environment = [sys.executable, "-c", _UNIT], os.environ | {"PYTHONPATH": str(code.resolve())}
        return median(map(float, subprocess.check_output(command, cwd=scratch, env=environment).split()))


def rows(names: Sequence[str], seeds: int, unit: float) -> Iterator[Sequence[object]]:
    apart("case33bw", 1)  # It compiles the kernels, so that the compiler's memory is left out.
    for name in names:
        loss_kw, seconds, peak_mb = apart(name, seeds)
        least = LEAST_KNOWN.get(name, min(loss_kw))
        reached = f"**{sum(one <= least + _SAME_KW for one in loss_kw)} of {seeds}**"
        losses = (f"{one:,.3f}" for one in (min(loss_kw), max(loss_kw)))
        times = f"{median(seconds):.2f}", f"**{median(seconds) / unit:.1f}**", f"{max(seconds) / unit:.1f}"
        yield f"`{name}`", f"{least:,.3f}" if name in LEAST_KNOWN else "-", reached, *losses, *times, f"{peak_mb:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help="MATPOWER cases; without a known least, the best seed's counts")
    parser.add_argument("--against", type=Path, metavar="FOLDER", default=Path(__file__).resolve().parents[1])
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    if not (options.against / "planner").is_dir():
        parser.error(f"{options.against} is not a checkout of this project")
    names = options.networks or list(LEAST_KNOWN)
    if "feeder-415" in names and "PLANNER_PUBLIC_DATA" not in os.environ:
        print("feeder-415 is left out, since PLANNER_PUBLIC_DATA is not set")
        names.remove("feeder-415")
    unit = unit_seconds(options.against)
    print(f"One search of pereira-69 in {options.against} takes {unit:.2f} s.")
    header = ["network", "least known, kW", "seeds that reach it", "best", "worst", "median seconds", "in searches"]
    show([*header, "slowest", "peak MB"], rows(names, options.seeds, unit))


if __name__ == "__main__":
    main()

"""The whole command against importing pandapower: python -m benchmarks.command [--against FOLDER]

FOLDER is a checkout of another version, such as the last release. Its first run, which compiles, is then timed too.
"""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from benchmarks.timing import show

PACKAGES = ("planner", "ga", "network", "scenarios", "results")
PLAN = ("-m", "planner", "plan", "pereira-69", "--out", "run", "--overwrite")
IMPORT = ("-c", "import pandapower")


class Seconds(NamedTuple):
    wall: float
    cpu: float  # of all its processes; 0 on Windows


def timed(arguments: Sequence[str], code: Path, scratch: str, cache: str | None = None) -> Seconds:
    """With the packages in `code`. A new `cache` folder makes it a first run."""
    environment = os.environ | {"PYTHONPATH": str(code)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    before, start = os.times(), perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=scratch, env=environment, check=True, capture_output=True)
    wall, after = perf_counter() - start, os.times()
    return Seconds(wall, after.children_user + after.children_system - before.children_user - before.children_system)


def row(name: str, own: Seconds, other: Seconds) -> Sequence[str]:
    cpu = f"{own.cpu / other.cpu:.2f}" if other.cpu else "-"
    return name, f"{own.wall:.2f}", f"{own.cpu:.2f}", f"**{own.wall / other.wall:.2f}**", cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if options.against and not (options.against / "planner").is_dir():
        parser.error(f"{options.against} is not a checkout of this project")
    ours = Path(__file__).resolve().parents[1]
    versions = {"planner plan pereira-69": ours}
    if options.against:
        versions[f"the same in {options.against}"] = options.against.resolve()
    for code in versions.values():
        for package in PACKAGES:
            compileall.compile_dir(code / package, quiet=2)  # As an install does.
    header = ["seconds", "CPU seconds", "ratio", "CPU ratio"]
    with tempfile.TemporaryDirectory() as scratch:
        cache = str(Path(scratch, "compiled")) if options.against else None
        first = {name: timed(PLAN, code, scratch, cache) for name, code in versions.items()}
        runs = {name: (PLAN, code) for name, code in versions.items()} | {"import pandapower": (IMPORT, ours)}
        # They take turns, so that a busy moment hits them all.
        rounds = [{name: timed(*run, scratch, cache) for name, run in runs.items()} for _ in range(options.rounds)]
    warm = {name: min(one[name] for one in rounds) for name in runs}
    show(["warm, with its report", *header], (row(name, own, warm["import pandapower"]) for name, own in warm.items()))
    if options.against:
        *_, theirs = first.values()
        show(["first run", *header], (row(name, own, theirs) for name, own in first.items()))


if __name__ == "__main__":
    main()

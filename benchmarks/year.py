"""A year under local controllers: the replay against OpenDSS, and the whole study against another checkout."""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import planner
from benchmarks.timing import fastest, show
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.replay.replay import replay
from planner.exporting import year_script
from tests.opendss import compiled, run_year

_PUBLIC = ("year-33", "year-33-pv", "year-simbench")
_TIMED = """
import sys, time, planner
planner.plan(sys.argv[1])
start = time.perf_counter()
planner.plan(sys.argv[1])
print(time.perf_counter() - start)
"""


def studies() -> Iterator[tuple[str, str]]:
    yield "year-profile", "year-profile"
    if folder := os.environ.get("PLANNER_PUBLIC_DATA"):
        yield from ((name, str(Path(folder, "cases", "plans", name, "study.toml").resolve())) for name in _PUBLIC)


def against_opendss(name: str, study: str, rounds: int) -> list[str]:
    """OpenDSS only solves: compiling its script and reading its results are not timed. Our whole replay is."""
    result = planner.plan(study)
    evaluation, limits, ours = evaluate_plan(result.study, result.plan), result.study.spec.limits, result.replay
    with TemporaryDirectory() as folder:
        (path := Path(folder, "year.dss")).write_text(year_script(result).text, encoding="utf-8")
        run, times = run_year(path), []
        for _ in range(rounds):
            times.append(fastest([lambda: replay(result.study, evaluation), compiled(path).Solution.Solve], rounds=1))
    own, theirs = map(min, zip(*times, strict=True))
    hours = run.hours_outside(limits.vm_min_pu - 2e-6, limits.vm_max_pu + 2e-6)
    apart = abs(run.loss_kw.sum() / sum(ours.trace.loss_kw) - 1)
    figures = f"{result.total_cost:,.0f}", f"{ours.hours_outside_limits:g}, {hours}", f"{apart:.0e}"
    return [f"`{name}`", *figures, f"{1e3 * own:.0f}", f"{1e3 * theirs:,.0f}", f"**{theirs / own:.1f}**"]


def against_checkout(name: str, study: str, other: Path, rounds: int) -> list[str]:
    def seconds(root: Path) -> float:
        return float(subprocess.check_output([sys.executable, "-c", _TIMED, study], cwd=root))

    times = [[seconds(root) for root in (Path(__file__).parents[1], other)] for _ in range(rounds)]
    own, theirs = map(min, zip(*times, strict=True))
    return [f"`{name}`", f"{own:.1f}", f"{theirs:.1f}", f"**{own / theirs:.1f}**"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of another release")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    header = ["study", "cost", "hours outside: ours, OpenDSS's", "losses apart", "replay, ms", "OpenDSS, ms", "ratio"]
    show(header, (against_opendss(*study, arguments.rounds) for study in studies()))
    if arguments.against:
        rows = (against_checkout(*study, arguments.against, rounds=2) for study in studies())
        show(["study", "`plan`, s", "the other's, s", "ratio"], rows)


if __name__ == "__main__":
    main()

"""What each part of the search is worth at equal time, on hard studies: python -m benchmarks.ablation

Needs `PLANNER_PUBLIC_DATA`. With `--default-only --seeds 20`, it shows how often the default reaches the best known.
"""

import argparse
import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import planner
from benchmarks.reconfiguration import study_of
from benchmarks.timing import show
from ga.statistics import Statistics, Tally
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.genetic import search_study

_NEVER = 10**9  # generations
_COST_IN_KW = {"levels[1].hours": 1000, "levels[1].price_per_mwh": 1}


class Hard(NamedTuple):
    study: planner.Study
    best_known: float
    near: float  # how far above that a seed may end


class Run(NamedTuple):
    cost: float  # infinite if the plan breaks a limit
    seconds: float
    statistics: Statistics


def studies() -> dict[str, Callable[[], Hard]]:
    """The best known costs are from an independent annealer, the literature, or many seeds of this search."""
    folder = Path(os.environ["PLANNER_PUBLIC_DATA"])

    def case(name: str, best_known: float, near: float) -> Hard:
        return Hard(planner.load_study(folder / "cases" / "plans" / name / "study.toml"), best_known, near)

    return {
        "ober-taps-pf92": partial(case, "ober-taps-pf92", 3_982_977.70, 25),
        "heavy-85": partial(case, "heavy-85", 440_879.30, 25),
        "budget-136": partial(case, "budget-136", 766_390.10, 25),
        "simbench-solar": partial(case, "simbench-solar", 1_347_359.61, 150),
        "dg7pf-118": partial(case, "dg7pf-118", 126.227, 0.01),
        "feeder-415": lambda: Hard(study_of("feeder-415").changed(_COST_IN_KW), 581.549, 0.01),
    }


def searched(study: planner.Study, seed: int, seconds: float | None, *, children: bool = True, **off: bool) -> Run:
    """With `seconds`, it runs just so long."""
    limits = {"time_limit_seconds": seconds, "stall_generations": _NEVER, "max_generations": _NEVER} if seconds else {}
    changes = {f"search.{key}": value for key, value in (limits | off).items()}
    found = search_study(study.changed(changes), seed=seed, children=children)
    evaluation = evaluate_plan(study, found.best)
    return Run(evaluation.total_cost if evaluation.feasible else math.inf, found.seconds, found.statistics)


def greedy(study: planner.Study, seed: int, seconds: float) -> Run:
    (row,) = planner.compare(study, methods=["greedy"], seed=seed, time_limit=seconds).methods
    return Run(row.total_cost if row.feasible else math.inf, row.seconds, Statistics())


OTHERS: dict[str, Callable[[planner.Study, int, float], Run]] = {
    "without children": partial(searched, children=False),
    "without models": partial(searched, annealing=False),
    "greedy": greedy,
}


def row(name: str, hard: Hard, seeds: int, others: Sequence[str], defaults: list[Run]) -> Sequence[object]:
    """At each seed, the others get the time that the default took. It adds to `defaults`."""
    runs: dict[str, list[Run]] = defaultdict(list)
    for seed in range(seeds):
        runs["default"].append(default := searched(hard.study, seed, None))
        for other in others:
            runs[other].append(OTHERS[other](hard.study, seed, default.seconds))
    defaults += runs["default"]

    def cell(own: list[Run]) -> str:
        gap = mean(run.cost for run in own) - hard.best_known
        shown = "not feasible" if math.isinf(gap) else f"{round(gap, 2 if hard.near < 1 else 0) + 0:,g}"
        return f"{sum(run.cost <= hard.best_known + hard.near for run in own)} ({shown})"

    return f"`{name}`", f"{median(run.seconds for run in runs['default']):.1f}", *map(cell, runs.values())


def operators(runs: Sequence[Run]) -> Iterator[Sequence[object]]:
    totals: dict[str, Tally] = defaultdict(Tally)
    for name, tally in (item for run in runs for item in run.statistics.items()):
        totals[name].tries += tally.tries
        totals[name].gains += tally.gains
        totals[name].seconds += tally.seconds
    seconds = sum(run.seconds for run in runs)
    for name, total in sorted(totals.items(), key=lambda item: -item[1].seconds):
        yield name, f"{total.tries:,}", f"{total.gains:,}", f"{total.seconds / seconds:.0%}"


def main() -> None:
    parser, known, defaults = argparse.ArgumentParser(description=__doc__), studies(), list[Run]()
    parser.add_argument("--studies", nargs="*", choices=list(known), default=list(known))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--default-only", action="store_true")
    given = parser.parse_args()
    others = [] if given.default_only else list(OTHERS)
    print(f"Of {given.seeds} seeds, those near the best known cost or below it; then the mean cost above it.")
    rows = (row(name, known[name](), given.seeds, others, defaults) for name in given.studies)
    show(["study", "seconds", "default", *others], rows)
    show(["operator", "tries", "gains", "share of the default's time"], operators(defaults))


if __name__ == "__main__":
    main()

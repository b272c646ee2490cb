"""What each part of the search is worth, beside greedy placement: python -m benchmarks.ablation"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

import planner
from benchmarks import siting
from benchmarks.timing import show
from ga.statistics import Statistics, Tally
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.genetic import search_study

SEEDS = 5
_SAME_COST = 2e-6  # relative
_GREEDY_SECONDS = 600


class Run(NamedTuple):
    cost: float  # infinite if the plan breaks a limit
    seconds: float
    statistics: Statistics


def searched(study: planner.Study, seed: int, *, children: bool = True, without: str = "") -> Run:
    found = search_study(study.changed({f"search.{without}": False} if without else {}), seed=seed, children=children)
    evaluation = evaluate_plan(study, found.best)
    return Run(evaluation.total_cost if evaluation.feasible else math.inf, found.seconds, found.statistics)


def greedy(study: planner.Study, seed: int) -> Run:
    (row,) = planner.compare(study, methods=["greedy"], seed=seed, time_limit=_GREEDY_SECONDS).methods
    return Run(row.total_cost if row.feasible else math.inf, row.seconds, Statistics())


VARIANTS: dict[str, Callable[[planner.Study, int], Run]] = {
    "default": searched,
    "without children": partial(searched, children=False),
    "without annealing": partial(searched, without="annealing"),
    "without intensification or annealing": partial(searched, without="intensification"),
    "greedy": greedy,
}


def studies() -> Iterator[tuple[str, planner.Study]]:
    yield from ((f"`{name}`", planner.load_study(name)) for name in ("pereira-69", "sao-vicente"))
    yield from ((name, study) for name, study, _ in siting.studies())


def row(name: str, study: planner.Study, defaults: list[Run]) -> Sequence[object]:
    """The variants take turns at each seed, so that a busy moment hits them all. It adds to `defaults`."""
    runs: dict[str, list[Run]] = defaultdict(list)
    for seed in range(SEEDS):
        for variant, run in VARIANTS.items():
            runs[variant].append(run(study, seed))
    defaults += runs["default"]
    best = min(run.cost for own in runs.values() for run in own)
    unit = median(run.seconds for run in runs["default"])
    hits = (sum(run.cost <= best * (1 + _SAME_COST) for run in own) for own in runs.values())
    times = (median(run.seconds for run in own) / unit for own in runs.values())
    return name, *(f"{count} ({time:.2f})" for count, time in zip(hits, times, strict=True))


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
    defaults: list[Run] = []
    print(f"Of {SEEDS} seeds, those at the best cost of any run; then the median time as a share of the default's.")
    show(["study", *VARIANTS], (row(name, study, defaults) for name, study in studies()))
    show(["operator", "tries", "gains", "share of the default's time"], operators(defaults))


if __name__ == "__main__":
    main()

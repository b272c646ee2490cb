"""Large networks with every bus a candidate, and their growth: python -m benchmarks.scale"""

import resource
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from time import perf_counter
from typing import NamedTuple

import numpy as np

import planner
from benchmarks.feeders import matpower_case, siting, unit_seconds
from benchmarks.timing import show
from tests.random_feeders import random_feeder


def medium_feeder() -> planner.Study:
    """The case's loads draw almost no vars, so that no bank would pay. Here they have a power factor of 0.9."""
    network = matpower_case("case533mt_hi")
    kw = network.loads.s_power.real
    loads = replace(network.loads, s_power=kw + 1j * np.maximum(kw, 0) * np.tan(np.arccos(0.9)))
    return siting(replace(network, loads=loads), **{"limits.vm_min_pu": 0.9})


def large_feeder(buses: int = 5000) -> planner.Study:
    """30 MW and 12 levels."""
    levels = [
        {"load_factor": float(factor), "hours": 730, "price_per_mwh": float(20 + 40 * factor)}
        for factor in np.linspace(0.3, 1, 12)
    ]
    return siting(random_feeder(5, buses, total_mw=30), (), levels=levels, **{"limits.vm_min_pu": 0.9})


def row(name: str, study: planner.Study, unit: float) -> Sequence[object]:
    results = [planner.plan(study, seed=seed) for seed in range(5)]
    savings = np.array([result.baseline.total_cost - result.total_cost for result in results])
    seconds = max(result.search_seconds for result in results)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    plans = sum(result.feasible for result in results), len(results[savings.argmax()].capacitors)
    spread = f"{savings.max():,.0f}", f"{np.ptp(savings) / savings.max():.3%}"
    return name, *plans, *spread, f"{seconds:.1f}", f"**{seconds / unit:.0f}**", f"{peak_mb:.0f}"


class Run(NamedTuple):
    seconds: float  # with the baseline, the controllers and the advice
    search_seconds: float
    peak_mb: float


def planned(buses: int) -> Run:
    planner.plan("pereira-69")  # which loads the kernels
    study, start = large_feeder(buses), perf_counter()
    result = planner.plan(study)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Run(perf_counter() - start, result.search_seconds, peak_mb)


def growth() -> Iterator[Sequence[object]]:
    """Each run has a new process, so that its memory is its own."""
    first = None
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for buses in (5_000, 50_000):
            one = pool.submit(planned, buses).result()
            first = first or one
            figures = f"{one.seconds:.1f}", f"{one.search_seconds:.1f}", f"{one.peak_mb:.0f}"
            ratios = one.seconds / first.seconds, one.peak_mb / first.peak_mb
            yield f"{buses:,}", *figures, *(f"**{ratio:.2f}**" for ratio in ratios)


def main() -> None:
    header = ["buses", "seconds", "of the search", "peak MB", "growth in time", "in memory"]
    show(header, growth())
    unit = unit_seconds()
    studies = [("`case533mt_hi`, 3 levels", medium_feeder()), ("5,000 buses, 12 levels", large_feeder())]
    header = ["study", "feasible", "banks", "saving", "spread", "slowest seed, s", "relative time"]
    show([*header, "peak MB"], (row(*study, unit) for study in studies))


if __name__ == "__main__":
    main()

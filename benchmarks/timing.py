"""Timing calls side by side, and printing the outcome."""

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter


def fastest(calls: Sequence[Callable[[], object]], rounds: int = 7) -> list[float]:
    """Each call's least time in seconds. They take turns, equally often, so that a busy moment hits them all."""
    times = [float("inf")] * len(calls)
    for _ in range(rounds):
        for place, call in enumerate(calls):
            start = perf_counter()
            call()
            times[place] = min(times[place], perf_counter() - start)
    return times


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, printed row by row as they come."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)

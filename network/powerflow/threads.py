"""Sharing work among threads, for kernels that release the GIL."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

from network.powerflow.lanes import WIDTH

_Result = TypeVar("_Result")
_ROWS_PER_THREAD = 25_000  # rows times cases under which waking a thread costs more than it saves
_SHARES = 16  # for each thread, taken as they come, since one core may be slower than another


def in_threads(run: Callable[[int, int], None], cases: int, rows: int, jobs: int) -> None:
    """Call `run(start, stop)` on whole blocks of the cases, each of which has so many `rows`."""
    if (threads := min(jobs, cases * rows // _ROWS_PER_THREAD)) <= 1:
        run(0, cases)
        return
    share = math.ceil(max(cases / (threads * _SHARES), _ROWS_PER_THREAD / rows) / WIDTH) * WIDTH
    starts = iter(range(0, cases, share))

    def work() -> None:
        for start in starts:
            run(start, min(start + share, cases))

    side_by_side([work] * threads, threads)


def side_by_side(calls: Sequence[Callable[[], _Result]], jobs: int) -> list[_Result]:
    """The calls must not use these threads themselves."""
    beside = [_pool(os.getpid()).submit(call) for call in calls[1:jobs]]
    first, last = calls[0](), [call() for call in calls[jobs:]]
    return [first, *(other.result() for other in beside), *last]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="power-flow")


def plain(array: np.ndarray) -> np.ndarray:
    """Contiguous and writable, which is the one kind of array that a kernel is compiled for."""
    return array if array.flags.carray else np.array(array, order="C")

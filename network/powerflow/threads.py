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


def in_threads(run: Callable[[int, int], None], cases: int, rows: int, jobs: int) -> None:
    """Call `run(start, stop)` on whole blocks of the cases, each of which has so many `rows`."""
    threads = max(1, min(jobs, cases * rows // _ROWS_PER_THREAD))
    share = max(1, math.ceil(cases / (threads * WIDTH))) * WIDTH
    others = [_pool(os.getpid()).submit(run, start, min(start + share, cases)) for start in range(share, cases, share)]
    run(0, min(share, cases))
    for other in others:
        other.result()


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

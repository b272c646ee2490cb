"""Sharing a batch among threads, for kernels that release the GIL."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from network.powerflow.lanes import WIDTH

_ROWS_PER_THREAD = 25_000  # rows times cases under which waking a thread costs more than it saves


def in_threads(run: Callable[[int, int], None], cases: int, rows: int, jobs: int) -> None:
    """Call `run(start, stop)` on whole blocks of the cases, each of which has so many `rows`."""
    threads = max(1, min(jobs, cases * rows // _ROWS_PER_THREAD))
    share = max(1, math.ceil(cases / (threads * WIDTH))) * WIDTH
    others = [_pool(os.getpid()).submit(run, start, min(start + share, cases)) for start in range(share, cases, share)]
    run(0, min(share, cases))
    for other in others:
        other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="power-flow")


def plain(array: np.ndarray) -> np.ndarray:
    """Contiguous and writable, which is the one kind of array that a kernel is compiled for."""
    return array if array.flags.carray else np.array(array, order="C")

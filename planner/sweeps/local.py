"""Runs on this machine: in this process, or on joblib's workers."""

import gc
import os
import pickle
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache
from warnings import catch_warnings, filterwarnings

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config

from planner.sweeps.task import WORKER_DIED, RunOutcome, Task, perform
from scenarios.study.study import Study

_bases: list[Study] = []  # in a worker
_CRASHES_BEFORE_ISOLATION = 2
_POLL_SECONDS = 0.5


def worker_count(jobs: int, notify: Callable[[str], None]) -> int:
    """Workers beyond the cores that this process may use would only take memory. Two are always granted."""
    if jobs > (most := max(2, cores := cpu_count())):
        notify(f"jobs: {jobs:,} is more than this machine has cores for; using {most:,}")
    with parallel_config("loky"):  # It gives 1 where this process may start no others.
        return int(effective_n_jobs(cores if jobs == -1 else min(jobs, most)))


def on_this_machine(tasks: Sequence[Task], bases: Sequence[Study], jobs: int) -> Generator[RunOutcome, None, None]:
    """Yield each task's outcome as it finishes."""
    if jobs == 1:
        yield from (perform(task, bases) for task in tasks)
        return
    # A dead worker takes the whole pool with it, and joblib cannot tell which run it had. So a run that was under
    # way at two such ends is tried with no other beside it, and fails only if its worker dies then too.
    pickled, jobs = pickle.dumps(list(bases)), max(2, min(jobs, len(tasks)))
    waiting, crashes = dict.fromkeys(tasks), Counter[Task]()
    while waiting:
        suspect = next((task for task in waiting if crashes[task] >= _CRASHES_BEFORE_ISOLATION), None)
        started: list[Task] = []
        try:
            for task, outcome in _pool([suspect] if suspect else list(waiting), started, pickled, jobs):
                del waiting[task]
                yield outcome
        except BrokenExecutor:
            crashes.update(task for task in started if task in waiting)
            if suspect:
                del waiting[suspect]
                yield suspect.failed(WORKER_DIED)


def _pool(tasks: list[Task], started: list[Task], pickled: bytes, jobs: int) -> Iterator[tuple[Task, RunOutcome]]:
    def calls() -> Iterator[object]:
        for task in tasks:
            started.append(task)
            yield delayed(_work)(task)

    with (
        _ignoring_interrupts(),
        parallel_config(
            "loky", inner_max_num_threads=1, initializer=_initialize_worker, initargs=(pickled, os.getpid())
        ),
    ):
        outcomes = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)(calls())
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close it outside the filter below)
            yield outcome
    finally:
        with catch_warnings():
            filterwarnings("ignore", module="joblib")  # It warns of the runs that an early end abandons.
            outcomes.close()


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Processes started in this block ignore Ctrl-C from birth, so it prints no tracebacks of their imports."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _initialize_worker(pickled: bytes, driver: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the driver ends its workers.
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(driver,), daemon=True).start()
    _bases[:] = pickle.loads(pickled)


def _end_with(driver: int) -> None:
    """A driver that is killed cannot end its workers, which would hold their memory for ever."""
    while os.getppid() == driver:
        time.sleep(_POLL_SECONDS)
    os._exit(1)


def _work(task: Task) -> tuple[Task, RunOutcome]:
    outcome = perform(task, _bases)
    _freeze_once()
    return task, outcome


@cache
def _freeze_once() -> None:
    """Without psutil, joblib collects garbage each second; going through numba's objects would take a tenth of it."""
    gc.freeze()

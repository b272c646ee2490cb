"""On a first run, compiling a search's kernels in two processes.

When the search first meets a kernel that is not in the cache, a fork rehearses it and compiles the others. The fork
only fills the cache, and nothing depends on it: the search compiles whatever it does not find there.
"""

import logging
import multiprocessing
import os
import sys
import tempfile
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from network.powerflow import jit
from planner.isolation import CallFailed, isolated

Rehearsal = Sequence[Callable[[], object]]  # steps that each call some kernels
_PAUSE = 0.1  # seconds


class _Taken(BaseException):
    """The search is compiling this kernel itself."""


@contextmanager
def compiling_beside(rehearsal: Rehearsal) -> Iterator[None]:
    """Only the fork rehearses, so that cannot change the search. It ends with the block."""
    with ExitStack() as stack:
        locks: int | None = None

        @contextmanager
        def turn(kernel: str) -> Iterator[None]:
            nonlocal locks
            if first := locks is None and _can_fork():
                with suppress(OSError):
                    locks = stack.enter_context(tempfile.TemporaryFile()).fileno()
            with ExitStack() as held:
                if locks is not None:
                    with suppress(OSError, CallFailed):  # a file system without locks, or no room for a process
                        held.enter_context(_locked(locks, kernel, waiting=True))
                        if first:
                            stack.enter_context(isolated(partial(_rehearse, rehearsal, locks)))
                yield

        stack.callback(jit.turn_to_compile.reset, jit.turn_to_compile.set(turn))
        yield


def _can_fork() -> bool:
    """Not in a worker, whose fellows use the other processors; nor beside a thread that may hold a needed lock."""
    others = [thread for thread in threading.enumerate() if not type(thread).__module__.startswith("rich.")]
    alone = len(others) == 1 and multiprocessing.parent_process() is None
    return sys.platform == "linux" and alone and len(os.sched_getaffinity(0)) > 1


@contextmanager
def _locked(file: int, kernel: str, *, waiting: bool) -> Iterator[None]:
    """Each kernel has a byte of the file. Such a lock is not inherited, and ends with its process."""
    import fcntl

    byte = zlib.crc32(kernel.encode())
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | (0 if waiting else fcntl.LOCK_NB), 1, byte)
    except (BlockingIOError, PermissionError):
        raise _Taken from None
    try:
        yield
    finally:
        fcntl.lockf(file, fcntl.LOCK_UN, 1, byte)


def _rehearse(rehearsal: Rehearsal, locks: int) -> None:
    """A step that needs the kernel that the search is compiling goes to the back."""
    logging.disable()
    jit.turn_to_compile.set(partial(_locked, locks, waiting=False))
    waiting = deque(rehearsal)
    while waiting:
        step = waiting.popleft()
        try:
            step()
        except _Taken:
            waiting.append(step)
            time.sleep(_PAUSE)

"""Calling a solver in a process of its own, whose crash the caller survives."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from types import ModuleType
from typing import TypeVar

from results.files.interrupts import uninterrupted

_Answer = TypeVar("_Answer")
# A fork has the libraries and the compiled code already. Elsewhere it is unsafe, or missing.
_FORKS = sys.platform == "linux"


class CallFailed(Exception):
    """The call raised an exception, or its process died. The text says which."""


def can_fork() -> bool:
    return _FORKS and not multiprocessing.current_process().daemon


@contextmanager
def isolated(call: Callable[[], _Answer]) -> Iterator[Callable[[], _Answer]]:
    """Start `call`, and yield a function that waits for its answer. Its process ends with the block."""
    if multiprocessing.current_process().daemon:  # A pool's worker may start no process, and its pool survives it.
        yield call
        return
    context = multiprocessing.get_context("fork") if _FORKS else multiprocessing.get_context("spawn")
    if not _FORKS:
        from joblib import wrap_non_picklable_objects

        call = wrap_non_picklable_objects(call, keep_wrapper=False)  # It may hold a user's own functions.
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(call, sender), daemon=True)

    def answer() -> _Answer:
        try:
            found: _Answer | CallFailed = receiver.recv()
        except (EOFError, OSError):
            process.join()
            raise CallFailed(_ending(process.exitcode or 0)) from None
        if isinstance(found, CallFailed):
            raise found
        return found

    with receiver:
        try:
            # Python would swallow a Ctrl-C that came during the hooks of a fork.
            with sender, uninterrupted(), _main_hidden():
                try:
                    process.start()
                except OSError as error:
                    raise CallFailed(f"its process could not start: {error.strerror}") from None
            yield answer
        finally:
            if process.pid:
                process.kill()
                process.join()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again, unless that guards itself with `if __name__`."""
    main = sys.modules["__main__"]
    if not _FORKS:
        sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve(call: Callable[[], object], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the caller ends this process.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_caller, daemon=True).start()
    try:
        sender.send(call())
    except BaseException as error:
        sender.send(CallFailed(f"{type(error).__name__}: {error}".removesuffix(": ")))


def _end_with_caller() -> None:
    if caller := multiprocessing.parent_process():
        caller.join()
        os._exit(1)


def _ending(status: int) -> str:
    if status >= 0:
        return f"its process ended with status {status}"
    return f"its process ended on signal {-status}, {signal.strsignal(-status)}"

"""Calling a solver in a process of its own, whose crash the caller survives."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import TypeVar

from results.files.interrupts import uninterrupted

_Answer = TypeVar("_Answer")


class CallFailed(Exception):
    """The call raised an exception, or its process died. The text says which."""


@contextmanager
def isolated(call: Callable[[], _Answer]) -> Iterator[Callable[[], _Answer]]:
    """Start `call`, and yield a function that waits for its answer. Its process ends with the block."""
    if multiprocessing.current_process().daemon:  # A pool's worker may start no process, and its pool survives it.
        yield call
        return
    # A fork has the libraries and the compiled code already. Elsewhere it is unsafe, or missing.
    context = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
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
            with sender, uninterrupted():
                try:
                    process.start()
                except OSError as error:
                    raise CallFailed(f"its process could not start: {error.strerror}") from None
            yield answer
        finally:
            if process.pid:
                process.kill()
                process.join()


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

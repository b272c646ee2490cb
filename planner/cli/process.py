"""Keeps what happens to the terminal from ending a command before its files are written."""

import atexit
import errno
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO, cast

from planner.streams import Unfailing

_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # The last is how Windows reports a closed pipe.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class Mishaps:
    def __init__(self, out: Unfailing) -> None:
        self.terminated = False
        self._out, self._on_terminal = out, out.isatty()

    def lost_output(self) -> OSError | None:
        """Why standard output was cut short, unless its reader has gone."""
        self._out.flush()
        error = self._out.error
        return None if error is None or self._on_terminal or error.errno in _READER_GONE else error


@contextmanager
def shielded() -> Iterator[Mishaps]:
    """Printing raises nothing, a hang-up is ignored, and a request to terminate acts as Ctrl-C."""
    with ExitStack() as stack:
        _fill_closed_descriptors()
        out, error = (_unfailing(stream, stack) for stream in (sys.stdout, sys.stderr))
        stack.enter_context(redirect_stdout(cast(IO[str], out)))
        stack.enter_context(redirect_stderr(cast(IO[str], error)))
        mishaps = Mishaps(out)
        if threading.current_thread() is threading.main_thread():
            _handle_signals(mishaps, stack)
        yield mishaps


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Imports make objects that all live to the end, and searching them for cycles slows a short command."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # It spares the last collections. Every file is closed by then.
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _fill_closed_descriptors() -> None:
    """The next file to be opened would take a closed stream's number, and get what a solver prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _unfailing(stream: IO[str] | None, stack: ExitStack) -> Unfailing:
    stream = stream or stack.enter_context(open(os.devnull, "w"))  # noqa: PTH123, SIM115
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")  # A legacy code page must not turn a bus name into a crash.
    stack.callback(_settle, unfailing := Unfailing(stream))
    return unfailing


def _settle(stream: Unfailing) -> None:
    """Python flushes again as it exits, and would turn a failure into status 120."""
    stream.flush()
    if stream.error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def _handle_signals(mishaps: Mishaps, stack: ExitStack) -> None:
    def terminate(*_: object) -> None:
        mishaps.terminated = True
        raise KeyboardInterrupt

    for name, handler in (("SIGHUP", signal.SIG_IGN), ("SIGTERM", terminate)):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            stack.callback(signal.signal, number, signal.signal(number, handler))

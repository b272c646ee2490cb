"""Putting off Ctrl-C until a set of files is complete."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def uninterrupted() -> Iterator[None]:
    """The first Ctrl-C or request to terminate takes effect when the block ends, and a second one at once."""
    handlers: dict[int, Callable[[int, FrameType | None], object]] = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {one: own for one in (signal.SIGINT, signal.SIGTERM) if callable(own := signal.getsignal(one))}
    pending: list[int] = []

    def pass_on() -> None:
        while pending:
            number = pending.pop()
            handlers[number](number, None)

    def put_off(number: int, _: FrameType | None) -> None:
        pending.append(number)
        if len(pending) > 1:
            pass_on()

    for number in handlers:
        signal.signal(number, put_off)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    pass_on()

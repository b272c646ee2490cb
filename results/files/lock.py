"""Locks of the operating system. It drops one when its process ends, so a run that was killed blocks no other.

Where a file system has no locks, each is granted: a marker file in its place would outlive a killed run.
"""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from weakref import WeakSet

from network.errors import InputError

_POLL_SECONDS = 0.05
_WINDOWS_BYTES = 2**30
_handles: WeakSet[IO[bytes]] = WeakSet()


@contextmanager
def locked(path: Path, busy: str, *, shared: bool = False, patience: float = 0) -> Iterator[None]:
    """Raise the fault `busy` if another still holds the lock after `patience` seconds.

    A shared lock leaves its file behind, since others may hold it too.
    """
    deadline = time.monotonic() + patience
    try:
        while (handle := _acquired(path, shared)) is None:
            if time.monotonic() >= deadline:
                raise InputError(busy)
            time.sleep(_POLL_SECONDS)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written: {error.strerror}") from None
    with handle:
        try:
            yield
        finally:
            if sys.platform == "win32":
                handle.close()  # It removes no file that is open.
            if not shared:
                with suppress(OSError):
                    path.unlink()


def _acquired(path: Path, shared: bool) -> IO[bytes] | None:
    while True:
        _handles.add(handle := _opened(path))
        try:
            _lock(handle, shared)
        except (BlockingIOError, PermissionError):
            handle.close()
            return None
        except OSError:
            return handle
        # The last holder may have removed the file since it was opened, and a lock on that one would keep nobody out.
        with suppress(OSError):
            if os.path.samestat(os.fstat(handle.fileno()), path.stat()):
                return handle
        handle.close()


def _opened(path: Path) -> IO[bytes]:
    try:
        return path.open("a+b", buffering=0)
    except PermissionError:
        if not path.exists():
            raise
        return path.open("rb", buffering=0)  # A colleague's, in a folder that the group may write.


if sys.platform == "win32":
    import msvcrt

    def _lock(handle: IO[bytes], shared: bool) -> None:
        """These locks cannot be shared. So each sharer takes one byte of the range that a sole holder takes whole."""
        handle.seek(secrets.randbelow(_WINDOWS_BYTES) if shared else 0)
        msvcrt.locking(handle.fileno(), msvcrt.LK_NBLCK, 1 if shared else _WINDOWS_BYTES)

else:
    import fcntl

    def _lock(handle: IO[bytes], shared: bool) -> None:
        fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)

    def _close_inherited() -> None:
        """A forked process would keep its parent's locks after the parent's end."""
        for handle in list(_handles):
            handle.close()

    os.register_at_fork(after_in_child=_close_inherited)

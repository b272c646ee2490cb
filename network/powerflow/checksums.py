"""Checksums of numba's cache files. It runs what it finds in them, so a damaged one would crash the process.

Each checksum is the name of an empty file. Processes that compile at the same moment then overwrite none.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

_CACHED = "*.nb[ic]"  # numba's indexes and code
_SUFFIX = ".sha256"


def seal(folder: Path) -> None:
    """Vouch for the files that numba has just written."""
    for path in folder.rglob(_CACHED):
        with suppress(OSError):
            _checksum(path).touch()


def is_intact(folder: Path) -> bool:
    try:
        return all(_checksum(path).exists() for path in folder.rglob(_CACHED))
    except OSError:
        return False


def discard(folder: Path) -> None:
    for path in (*folder.rglob(_CACHED), *folder.rglob(f"*{_SUFFIX}")):
        with suppress(OSError):
            path.unlink()


def _checksum(path: Path) -> Path:
    return path.with_name(hashlib.sha256(path.name.encode() + path.read_bytes()).hexdigest() + _SUFFIX)

"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from network.errors import InputError

_MARK_LENGTH = 12
_DRAFTS = f".*.{'[0-9a-f]' * _MARK_LENGTH}.tmp.*"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block ends without an error."""
    draft = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:_MARK_LENGTH]}.tmp{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        _flush(draft)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str, before_it_shows: Callable[[], None] | None = None) -> None:
    """`before_it_shows` is called once the disk has taken the text."""
    for last in (False, True):
        try:
            with replacing(path) as draft:
                draft.write_text(text, encoding="utf-8", newline="")
                if before_it_shows:
                    _flush(draft)  # A network file system may report a full disk no earlier.
                    before_it_shows()
            return
        except InputError as error:
            # Another sweep in the same folder may have taken the draft for that of a killed run.
            if last or not isinstance(error.__cause__, FileNotFoundError):
                raise


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def remove_drafts(folder: Path, within: str = ".") -> None:
    """Remove what killed runs left half written, in a folder or in those of its sub-folders that match `within`."""
    for draft in folder.glob(f"{within}/{_DRAFTS}"):
        with suppress(OSError):
            draft.unlink()


def _flush(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())

"""Output that can fail without ending the run that writes it."""

import sys
from typing import IO, Any, cast

from rich.console import Console


class Unfailing:
    """Stands for a text stream. After its first error, which is kept in `error`, it drops what it is given."""

    def __init__(self, stream: IO[str]) -> None:
        self.stream = stream
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        try:
            if self.error is None:
                self.stream.write(text)
        except OSError as error:
            self.error = error
        return len(text)

    def flush(self) -> None:
        try:
            if self.error is None:
                self.stream.flush()
        except OSError as error:
            self.error = error

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def progress_console() -> Console:
    """On standard error. No text is read as markup."""
    stream = sys.stderr and cast(IO[str], Unfailing(sys.stderr))
    return Console(file=stream, stderr=True, markup=False, emoji=False, highlight=False)

"""A script as it is written: commands, comments, and warnings for the user."""

from collections import defaultdict

import numpy as np

from network.formats.opendss.names import Names

_DIGITS = 12  # significant; far below the tolerance of a flow


class Script:
    """Users' text enters only as a comment or as an element's label. A value that is a string must be a safe word."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._lines: list[str] = []
        self._heading = ""
        self._names: defaultdict[str, Names] = defaultdict(Names)

    @property
    def text(self) -> str:
        return "\n".join(self._lines) + "\n"

    @property
    def data(self) -> bytes:
        """UTF-8, but for names that are in the bytes of another script."""
        return self.text.encode(errors="surrogateescape")

    def section(self, heading: str) -> None:
        """It shows only if something follows."""
        self._heading = heading

    def comment(self, text: str) -> None:
        self._add(_comment(text))

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.comment(f"Note: {text}")

    def command(self, verb: str, remark: str = "", /, **properties: object) -> None:
        """Properties that are None are left out. `pct_` at the start of a key stands for `%`."""
        words = [
            f"{key.replace('pct_', '%')}={_spelt(value)}" for key, value in properties.items() if value is not None
        ]
        self._add(" ".join([verb, *words, *([_comment(remark)] if remark else [])]))

    def new(self, kind: str, label: str, /, **properties: object) -> str:
        """Define an element, and return the name that it got."""
        name = self._names[kind.lower()].new(label)
        self.command(f"New {kind}.{name}", **properties)
        return name

    def reserve(self, kind: str, name: str) -> None:
        """A name that another script has given."""
        self._names[kind.lower()].new(name)

    def _add(self, line: str) -> None:
        if self._heading:
            self._lines += ["", _comment(f"--- {self._heading} ---")]
            self._heading = ""
        self._lines.append(line)


def _comment(text: str) -> str:
    return "! " + "".join(letter if letter.isprintable() else " " for letter in text)


def _spelt(value: object) -> str:
    if isinstance(value, list | np.ndarray):
        return f"[{' '.join(map(_spelt, value))}]"
    return f"{value + 0.0:.{_DIGITS}g}" if isinstance(value, float) else str(value)

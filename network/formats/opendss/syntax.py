"""Splitting a line of a script as OpenDSS does, and writing it again so that it can be split in no other way."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_WORD = re.compile(
    r"""[ \t]*(?: (")([^"]*)"? | (')([^']*)'? | (\()([^)]*)\)? | (\[)([^\]]*)\]? | (\{)([^}]*)\}?"""
    r"""| ()((?:[^ \t,=!/]|/(?!/))*) )""",
    re.VERBOSE,
)
_AFTER = re.compile(r"[ \t]*(!|//|[,=]|)")
_PLAIN = re.compile(r"""(?!["'(\[{])(?:[^ \t,=!/]|/(?!/))+""")


class Fault(Exception):
    """What is wrong with one command. Whoever knows the file and the line adds them."""


class Word(NamedTuple):
    name: str  # before the equals sign, in lower case; empty for a value given by position
    value: str
    quoted: bool = False  # A number in quotes or brackets is an expression.

    def __str__(self) -> str:
        value = self.value if not self.quoted and _PLAIN.fullmatch(self.value) else quoted(self.value)
        return f"{self.name}={value}" if self.name else value


def quoted(text: str) -> str:
    for opening, closing in _CLOSING.items():
        if closing not in text:
            return f"{opening}{text}{closing}"
    raise Fault("a value holds every kind of quotation mark and bracket")


def words(line: str) -> list[Word]:
    found, at = list[Word](), 0
    name: str | None = None
    while at < len(line):
        word = _WORD.match(line, at)
        after = word and _AFTER.match(line, word.end())
        assert word and after and word.lastindex  # Both patterns match the empty text.
        value, mark, at = word[word.lastindex], after[1], after.end()
        is_quoted = bool(word[word.lastindex - 1])
        if mark == "=" and name is None:
            name = value.lower()
            continue
        if value or name or is_quoted or mark == ",":
            found.append(Word(name or "", value, is_quoted))
        name = None
        if mark in ("!", "//"):
            break
    return found


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without block comments, which take the whole of their first and last lines."""
    in_comment = False
    for number, line in enumerate(text.split("\n"), 1):
        in_comment = in_comment or line.lstrip().startswith("/*")
        if not in_comment:
            yield number, line
        elif "*/" in line:
            in_comment = False


class Names:
    """Commands, options or properties. A start of one stands for the first that starts so."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all: Sequence[str] = [name.lower() for name in names]
        starts = {name[:end]: row for row, name in reversed(list(enumerate(self.all))) for end in range(1, len(name))}
        self._rows = starts | {name: row for row, name in enumerate(self.all)}

    def row(self, word: str) -> int | None:
        return self._rows.get(word.lower())

    def full(self, word: str) -> str | None:
        row = self.row(word)
        return None if row is None else self.all[row]

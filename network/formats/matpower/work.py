"""Limits on the work that a `.m` file may ask for, so that one past them is refused at once."""

import re
from collections.abc import Sequence

import numpy as np

from network.errors import InputError
from network.formats.limits import MAX_NUMBERS
from network.formats.matpower.statements import Statement

_MAX_COMPUTED_CHARACTERS = 2_000_000  # with the rows of matrices that hold more than plain numbers
_MAX_FORMULA_CHARACTERS = 200_000  # outside matrices
_MAX_OPERATIONS = 30_000_000  # on single numbers: five for each that a case may hold
TOO_MANY = f"the case has more than the limit of {MAX_NUMBERS:,} numbers"
TOO_MUCH = "the case has too much arithmetic; save it with savecase"
_LITERAL = re.compile(r"[\w.]++\s*+=\s*+([\[{])")
_COMPUTED = re.compile(r"[^-+\d.eE\s,;]|[-+](?:\s|(?<=[\d.][-+]))")
_ROW = re.compile(r"[^;\n]+")
_IN_CELL = np.array([not chr(code).isspace() and chr(code) not in ",;" for code in range(256)])


class TooMuchWork(Exception):
    """Its message is a cause that users can read."""


class Work:
    """Counts what has been done so far."""

    def __init__(self) -> None:
        self._characters = self._operations = 0

    def read(self, characters: int) -> None:
        self._characters += characters
        if self._characters > _MAX_COMPUTED_CHARACTERS:
            raise TooMuchWork(TOO_MUCH)

    def compute(self, numbers: int) -> None:
        self._operations += numbers
        if self._operations > _MAX_OPERATIONS:
            raise TooMuchWork(TOO_MUCH)


def check_length(statements: Sequence[Statement], origin: object) -> None:
    """Refuse what can be seen to be too much before any of it is done."""
    numbers, formulas, work = 0, 0, Work()
    for line, text in statements:
        try:
            opening = _LITERAL.match(text)
            if opening and opening[1] == "[":
                body = text[opening.end() :].rstrip(".'").removesuffix("]")
                if (numbers := numbers + _cells(body)) > MAX_NUMBERS:
                    raise TooMuchWork(TOO_MANY)
                _read_rows(body, work)
            elif not opening and (formulas := formulas + len(text)) > _MAX_FORMULA_CHARACTERS:
                raise TooMuchWork(TOO_MUCH)
        except TooMuchWork as error:
            raise InputError(f"{origin}: line {line}: {error}") from None


def _cells(body: str) -> int:
    in_cell = _IN_CELL[np.frombuffer(b" " + body.encode(errors="replace"), np.uint8)]
    return int(np.count_nonzero(in_cell[1:] > in_cell[:-1]))


def _read_rows(body: str, work: Work) -> None:
    """Count the rows that hold more than plain numbers."""
    at = 0
    while found := _COMPUTED.search(body, at):
        start = max(at, body.rfind(";", at, found.start()) + 1, body.rfind("\n", at, found.start()) + 1)
        row = _ROW.match(body, found.start())
        at = row.end() if row else found.end()
        work.read(at - start)

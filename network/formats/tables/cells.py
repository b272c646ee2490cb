"""Sheets, and the tables on them. It knows nothing of what the columns mean."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError, suggestion
from network.formats.document import Value
from network.formats.faults import listed
from network.formats.tables.numerals import Numerals, is_number

HeaderScore = Callable[[Sequence[str]], int]  # counts the titles that a reader knows
TITLE_ROWS = 100  # A header is looked for among so many rows.


class UnsavedFormula(str):
    """The text of a formula that no spreadsheet program has computed."""


class CellRow(NamedTuple):
    place: str  # "line 7" or "row 7"
    cells: list[Value]  # trimmed text, None where empty; from a workbook also numbers, booleans and dates

    def cell(self, at: int) -> Value:
        """None beyond the row's end."""
        return self.cells[at] if at < len(self.cells) else None

    @property
    def texts(self) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self.cells]

    @property
    def filled(self) -> list[Value]:
        return [cell for cell in self.cells if cell is not None]

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def is_comment(self) -> bool:
        """A name such as #12 and an error such as #REF! are data."""
        first = self.cells[0]
        if not isinstance(first, str) or not first.startswith(("#", "%", "```")):
            return False
        return first.startswith(("# ", "% ", "%%")) or len(self.filled) == 1


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, a whole text file, a matrix in a MATLAB file or a DataFrame."""

    path: Path
    rows: list[CellRow]  # without the empty ones
    name: str | None = None
    alone: bool = True  # in its file
    delimiter: str | None = None  # None unless it is text, whose rows can be cut short or run over
    guessed_encoding: str | None = None
    passed_limit: int | None = None  # If it has more rows than this, only the first are here.

    @property
    def origin(self) -> str:
        return str(self.path) if self.alone else f"{self.path}: sheet {self.name}"

    @property
    def source(self) -> str:
        """For readers of a report, so without the folder."""
        return self.path.name + (f", sheet {self.name}" if self.name else "")

    def check_length(self) -> None:
        if self.passed_limit:
            raise InputError(f"{self.origin}: has more than the limit of {self.passed_limit:,} rows")
        if not self.rows:
            raise InputError(f"{self.origin}: is empty")

    def best_header(self, score: HeaderScore) -> tuple[int, int]:
        """The highest score, and the first row that has it."""
        scores = [score(row.texts) for row in self.rows[:TITLE_ROWS]] or [-1]
        return max(scores), scores.index(max(scores))

    def table(self, header: int, start: int = 0, stop: int | None = None) -> "Cells":
        """The table under that row, among the rows from `start` to `stop`."""
        top = self.rows[header]
        body = [row for row in self.rows[header + 1 : stop] if row.cells != top.cells and not row.is_comment]
        return Cells(self, top.texts, top.place, body, self.rows[start:header])

    def headerless(self, first: int) -> "Cells":
        body = [row for row in self.rows[first:] if not row.is_comment]
        return Cells(self, [], self.rows[first].place, body, self.rows[:first])


@dataclass(frozen=True)
class Cells:
    """One table."""

    sheet: Sheet
    header: list[str]
    header_place: str
    rows: list[CellRow]  # below the header, without comments and repeats of the header
    above: list[CellRow]  # its title rows

    @property
    def origin(self) -> str:
        return self.sheet.origin

    def numerals(self, cells: Iterable[Value]) -> Numerals:
        """The reader for these of its numbers."""
        return Numerals(cells, None if self.sheet.delimiter == ";" else ".")

    def overrun(self, row: CellRow, width: int) -> str | None:
        """The fault of a line of text that has cells beyond the table's `width`."""
        if not (self.sheet.delimiter and any(row.cells[width:])):
            return None
        hint = "; with decimal commas, separate the cells by semicolons" if self.sheet.delimiter == "," else ""
        return f"{row.place}: has more cells than the {'header' if self.header else 'first row'}'s {width}{hint}"


def trimmed(cell: Value) -> Value:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    # ="007" is how exports keep a spreadsheet from changing text.
    if text.startswith('="') and re.fullmatch(r'="[^"]*"', text):
        return text.removeprefix('="').removesuffix('"') or None
    return cell if isinstance(cell, UnsavedFormula) else text or None


def named_sheet(sheets: Sequence[Sheet], name: str, option: str) -> Sheet:
    """Case and outer spaces matter only where they tell two sheets apart."""
    names, path = [sheet.name or "" for sheet in sheets], sheets[0].path
    if not any(names):
        raise InputError(f"{path}: {option}: this file has no sheets; leave {option} out")
    for spelt in (str, lambda text: text.strip().casefold()):
        for sheet in sheets:
            if spelt(sheet.name or "") == spelt(name):
                return sheet
    hint = suggestion(name, names) or f" (its sheets are {listed(names)})"
    raise InputError(f"{path}: {option}: has no visible sheet {name!r}{hint}")

"""Finding a table in a CSV file or a workbook, as people save them. It knows nothing of what the columns mean."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError
from network.formats.document import Value
from network.formats.limits import MAX_CASE_BYTES, MAX_CELLS, MAX_TABLE_BYTES
from network.formats.tables.numerals import Numerals
from network.formats.tables.workbook import Sheets, UnsavedFormula, is_workbook, read_workbook
from network.formats.text import decode, read_bytes

HeaderScore = Callable[[Sequence[str]], int]
_DELIMITERS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 100


class CellRow(NamedTuple):
    place: str  # "line 7" or "row 7"
    cells: list[Value]  # trimmed text, None where empty; from a workbook also numbers, booleans and dates

    def cell(self, at: int) -> Value:
        """None beyond the row's end."""
        return self.cells[at] if at < len(self.cells) else None


@dataclass(frozen=True)
class Cells:
    origin: str  # the file, and the sheet where there are several
    header: list[str]
    header_place: str
    rows: list[CellRow]  # below the header, without empty rows, comments and repeats of the header
    delimiter: str | None  # None in a workbook, whose rows are at least as long as the header
    guessed_encoding: bool = False

    def numerals(self, columns: Iterable[int]) -> Numerals:
        """The reader for the numbers in these columns."""
        wanted = list(columns)
        cells = (row.cells[column] for row in self.rows for column in wanted if column < len(row.cells))
        return Numerals(cells, None if self.delimiter == ";" else ".")


def read_cells(path: Path, score: HeaderScore, *, max_rows: int) -> Cells:
    """The table under the first row with the highest `score`, which counts the column names that it knows."""
    data = read_bytes(path, max_bytes=MAX_CASE_BYTES)
    if is_workbook(data):
        return workbook_cells(read_workbook(data, path), path, score, max_rows=max_rows)
    return csv_cells(data, path, score, max_rows=max_rows)


def csv_cells(data: bytes, path: Path, score: HeaderScore, *, max_rows: int) -> Cells:
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_TABLE_BYTES / 1e6:g} MB for a table")
    text, guessed = decode(data, path)
    if sum(map(text.count, ",;\t|\n")) > MAX_CELLS:
        raise InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells")

    def best_score(delimiter: str) -> int:
        try:
            return _header(list(islice(_csv_rows(text, delimiter, path), _TITLE_ROWS)), score).score
        except InputError:
            return -1

    delimiter = max(_DELIMITERS, key=best_score)
    return Cells(str(path), *_split(_csv_rows(text, delimiter, path), path, score, max_rows), delimiter, guessed)


def workbook_cells(sheets: Sheets, path: Path, score: HeaderScore, *, max_rows: int) -> Cells:
    scores = {name: _header(list(islice(_sheet_rows(rows), _TITLE_ROWS)), score).score for name, rows in sheets.items()}
    best = [name for name, points in scores.items() if points == max(scores.values())]
    if not best:
        raise InputError(f"{path}: has no visible sheet")
    if len(best) > 1 and scores[best[0]] > 0:
        raise InputError(f"{path}: sheets {' and '.join(best)} each hold such a table; keep one, or hide the others")
    origin = f"{path}: sheet {best[0]}" if len(sheets) > 1 else str(path)
    header, place, rows = _split(_sheet_rows(sheets[best[0]]), origin, score, max_rows)
    for row in rows:
        row.cells.extend([None] * (len(header) - len(row.cells)))
    return Cells(origin, header, place, rows, None)


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[CellRow]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            row, line = CellRow(f"line {line}", [_trimmed(cell) for cell in cells]), reader.line_num + 1
            if any(row.cells):
                yield row
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: not valid CSV ({error}); look for an unclosed quote") from None


def _sheet_rows(rows: list[list[Value]]) -> Iterator[CellRow]:
    for number, cells in enumerate(rows, 1):
        row = CellRow(f"row {number}", [_trimmed(cell) for cell in cells])
        if any(cell is not None for cell in row.cells):
            yield row


def _trimmed(cell: Value) -> Value:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\u200b", "").replace("\ufeff", "").strip()
    # ="007" is how exports keep a spreadsheet from changing text.
    if re.fullmatch(r'="[^"]*"', text):
        return text.removeprefix('="').removesuffix('"') or None
    return cell if isinstance(cell, UnsavedFormula) else text or None


def _names(row: CellRow) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row.cells]


class _Header(NamedTuple):
    score: int
    row: int


def _header(rows: list[CellRow], score: HeaderScore) -> _Header:
    """The first row that has the highest score."""
    scores = [score(_names(row)) for row in rows] or [-1]
    return _Header(max(scores), scores.index(max(scores)))


def _split(
    rows: Iterator[CellRow], origin: object, score: HeaderScore, max_rows: int
) -> tuple[list[str], str, list[CellRow]]:
    found = list(islice(rows, max_rows + _TITLE_ROWS + 1))
    if not found:
        raise InputError(f"{origin}: is empty")
    at = _header(found[:_TITLE_ROWS], score).row
    if len(found) - at - 1 > max_rows:
        raise InputError(f"{origin}: has more than the limit of {max_rows:,} rows")
    body = [row for row in found[at + 1 :] if row.cells != found[at].cells and not _is_comment(row)]
    return _names(found[at]), found[at].place, body


def _is_comment(row: CellRow) -> bool:
    """A name such as #12 and an error such as #REF! are data."""
    first = str(row.cells[0])
    return first.startswith("# ") or (first.startswith(("#", "```")) and all(cell is None for cell in row.cells[1:]))

"""Text with one row a line: finding its encoding and its delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

from network.errors import InputError
from network.formats.limits import MAX_CELLS, MAX_TABLE_BYTES
from network.formats.tables.cells import TITLE_ROWS, CellRow, HeaderScore, Sheet, trimmed
from network.formats.tables.numerals import is_number
from network.formats.text import CHINESE, WESTERN, decode

_DELIMITERS = (",", ";", "\t", "|", " ")
_BLANK = '",;| \t\n'
_SAMPLE_CHARACTERS = 200_000  # bounds the time that the trials take
_SURE_HEADER = 2  # known titles
_SAMPLE_CELLS = 500  # of a row


def text_sheet(data: bytes, path: Path, score: HeaderScore, max_rows: int) -> Sheet:
    """The encoding and the delimiter are those that give the best header, or else the most numbers."""
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_TABLE_BYTES / 1e6:g} MB for a table")
    text, guessed = decode(data, path)
    if sum(map(text.count, ",;\t|\n")) > MAX_CELLS:
        raise too_many_cells(path)
    texts: dict[str | None, str]
    texts = {WESTERN: text, CHINESE: decode(data, path, CHINESE).text} if guessed else {None: text}

    def merit(trial: tuple[str | None, str]) -> tuple[bool, float, int, bool]:
        sample, delimiter = texts[trial[0]][:_SAMPLE_CHARACTERS], trial[1]
        try:
            rows = list(islice(_rows(sample, delimiter, path), TITLE_ROWS))
        except InputError:
            return False, -1, 0, False
        known: float = Sheet(path, rows).best_header(score)[0]
        if delimiter == " ":  # Titles cut into words can look like more than they are.
            known = min(known, _SURE_HEADER) - 0.5 * (known > 0)
        if delimiter == "," and _is_one_column_with_decimal_commas(rows):
            return False, known, 0, False
        numbers = sum(is_number(cell) for row in rows[len(rows) // 2 :] for cell in row.cells[:_SAMPLE_CELLS])
        return numbers > 0, known, numbers, delimiter in ";\t|" and bool(rows) and len(rows[-1].cells) > 1

    encoding, delimiter = max(((name, delimiter) for name in texts for delimiter in _DELIMITERS), key=merit)
    text, most = texts[encoding], max_rows + TITLE_ROWS
    if delimiter == " " and sum(1 for _ in islice(re.finditer(r"\S+", text), MAX_CELLS + 1)) > MAX_CELLS:
        raise too_many_cells(path)
    too_long = text.count("\n") >= most and sum(bool(line.strip(_BLANK)) for line in io.StringIO(text)) > most
    rows = list(islice(_rows(text, delimiter, path), 2 * TITLE_ROWS if too_long else None))
    passed = max_rows if too_long else None
    return Sheet(path, rows, delimiter=delimiter, guessed_encoding=encoding, passed_limit=passed)


def too_many_cells(path: Path) -> InputError:
    return InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells")


def spaced_cells(words: list[str]) -> list[str]:
    """Between spaces, a unit in brackets belongs to the title before it, and a comment's mark to the word after it."""
    cells: list[str] = []
    for word in words:
        if cells and (cells == ["#"] or cells == ["%"] or (word.startswith(("(", "[")) and cells[-1][-1:].isalpha())):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _rows(text: str, delimiter: str, path: Path) -> Iterator[CellRow]:
    lines = io.StringIO(text.replace("\t", " ") if delimiter == " " else text)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A title "#" over a column of row numbers is no comment.
            if delimiter == " ":
                titles = spaced_cells(cells[1:]) if cells[:1] == ["#"] else []
                cells = ["#", *titles] if titles and len(titles) + 1 == _next_width(lines) else spaced_cells(cells)
            row, line = CellRow(f"line {line}", [trimmed(cell) for cell in cells]), reader.line_num + 1
            if any(row.cells) and not (line == 2 and str(row.cells[0]).startswith("sep=")):  # Excel's hint
                yield row
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: not valid CSV ({error}); look for an unclosed quote") from None


def _next_width(lines: io.StringIO) -> int:
    here = lines.tell()
    words = lines.readline().split()
    lines.seek(here)
    return len(words) if any(map(is_number, words)) and words[0] != "#" else 0


def _is_one_column_with_decimal_commas(rows: list[CellRow]) -> bool:
    """Lines such as 0,45, unless what stands before the comma counts the rows or has a title of its own."""
    body = [row.texts for row in rows if row.has_number]
    titled = any(len(row.filled) > 1 for row in rows if not row.has_number)
    if titled or len(body) < 3 or not all(len(cells) <= 2 and all(map(str.isdecimal, cells)) for cells in body):
        return False
    starts = [int(cells[0][:18]) for cells in body]
    return any(len(cells) == 2 for cells in body) and not all(
        0 < b - a == starts[1] - starts[0] for a, b in pairwise(starts[:24])
    )

"""Finding a profile's table in its file, whatever its layout."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from network.errors import InputError
from network.formats.faults import listed
from network.formats.tables.cells import TITLE_ROWS, CellRow, Cells, Sheet, named_sheet
from network.formats.tables.numerals import is_number
from network.formats.tables.sheets import TableSource, open_sheets
from scenarios.profile.columns import Vocabulary
from scenarios.profile.day_by_hour import unfolded
from scenarios.profile.series import MAX_ROWS, MAX_STEPS
from scenarios.profile.stamps import is_a_time

_SUMMARY_SHEET = 4  # A sheet with so many times fewer rows than another is a summary of it.


class Found(NamedTuple):
    cells: Cells
    layout: str | None  # None for titled columns; otherwise the titles are ours, and the file has no place for a unit
    notes: list[str]

    @property
    def length(self) -> int:
        return self.cells.sheet.passed_limit or len(self.cells.rows)


def find_table(source: TableSource, vocabulary: Vocabulary, sheet: str | None) -> Found:
    """Only a file of several meters may have more rows than a profile has steps."""
    found = _among_sheets(source, vocabulary, sheet, MAX_STEPS)
    if found.cells.sheet.passed_limit and vocabulary.has("meter", found.cells.header):
        found = _among_sheets(source, vocabulary, sheet, MAX_ROWS)
    found.cells.sheet.check_length()
    return found


def _among_sheets(source: TableSource, vocabulary: Vocabulary, name: str | None, max_rows: int) -> Found:
    notes: list[str] = []
    sheets = open_sheets(source, vocabulary.score, max_rows, notes)
    sheets = sheets if name is None else [named_sheet(sheets, name, "sheet")]
    tables = [_on(sheet, vocabulary) for sheet in sheets]
    whole = sorted((one for one in tables if vocabulary.has_load(one.cells.header)), key=lambda one: -one.length)
    titled = [one for one in whole if one.cells.sheet.best_header(vocabulary.score)[0] > 0]
    best, *others = titled or whole or [max(tables, key=lambda one: vocabulary.score(one.cells.header))]
    if others and best.length < _SUMMARY_SHEET * others[0].length:
        names = " and ".join(one.cells.sheet.name or "" for one in (best, *others[:7]))
        raise InputError(f"{sheets[0].path}: sheets {names} each hold such a table; choose one with profile.sheet")
    if unread := [
        one.cells.sheet.name
        for one in tables
        if one is not best and len(one.cells.rows) > 1 and one.cells.rows[-1].has_number
    ]:
        notes.append(
            f"sheet {best.cells.sheet.name} is read, and not {listed(unread)}; profile.sheet can choose another"
        )
    return best._replace(notes=[*notes, *best.notes])


def _on(sheet: Sheet, vocabulary: Vocabulary) -> Found:
    if not sheet.rows:
        sheet.check_length()
    points, header = sheet.best_header(vocabulary.score)
    if not vocabulary.names_a_load(sheet.rows[header].texts) and (
        wide := unfolded(sheet, partial(_most_values, vocabulary))
    ):
        return Found(*wide)
    body = next((at for at, row in enumerate(sheet.rows[:TITLE_ROWS]) if row.has_number and not row.is_comment), None)
    # A line such as "Load in MW" above bare numbers is a title of one column, but not of two.
    if body is None or (points and (header >= body or _titles_fit(sheet.rows[header], sheet.rows[body]))):
        return Found(sheet.table(header), None, [])
    if body and _titles_fit(sheet.rows[body - 1], sheet.rows[body]) and not sheet.rows[body - 1].is_comment:
        return Found(sheet.table(body - 1), None, [])
    return _headerless(sheet.headerless(body)) or Found(sheet.table(header), None, [])


def _most_values(vocabulary: Vocabulary, titles: Sequence[str]) -> int:
    return MAX_ROWS if vocabulary.has("meter", titles) else MAX_STEPS


def _titles_fit(titles: CellRow, body: CellRow) -> bool:
    return len(titles.filled) > 1 or len(body.filled) == 1 or titles.cell(0) is None


def _headerless(table: Cells) -> Found | None:
    """Bare values: in a column or on one line, or in the last column after their dates, times or numbers."""
    rows = table.rows
    if len(rows) == 1:
        values = rows[0].filled
        rows = [CellRow(f"{rows[0].place}, value {number}", [cell]) for number, cell in enumerate(values, 1)]
    *before, last = [at for at, cell in enumerate(rows[0].cells) if cell is not None]
    if len(before) > 2 or not is_number(rows[0].cell(last)) or not all(_tells_time(rows, at) for at in before):
        return None
    titles = dict(zip([*before, last], ["date", "time", "load"][-len(before) - 1 :], strict=True))
    header = [titles.get(at, "") for at in range(last + 1)]
    return Found(replace(table, header=header, rows=rows), f"no titles, so taken as {', '.join(titles.values())}", [])


def _tells_time(rows: Sequence[CellRow], at: int) -> bool:
    cells = [row.cell(at) for row in rows[:3]]
    if all(str(cell).isdecimal() for cell in cells):
        return cells[0] != cells[-1] or len(str(cells[0])) == 8  # a count, or a date such as 20240101
    return all(map(is_a_time, cells))

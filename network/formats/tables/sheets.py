"""Opening a file or a DataFrame as sheets."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from network.errors import InputError
from network.formats.document import Value
from network.formats.limits import MAX_CASE_BYTES, MAX_CELLS
from network.formats.tables.cells import TITLE_ROWS, CellRow, HeaderScore, Sheet, trimmed
from network.formats.tables.delimited import text_sheet, too_many_cells
from network.formats.tables.matrices import matrix_sheets
from network.formats.tables.workbook import CutShort, Sheets, is_workbook, read_workbook
from network.formats.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
IN_MEMORY = "table in memory"


def is_frame(source: object) -> "TypeGuard[pd.DataFrame]":
    """Without importing pandas."""
    return hasattr(source, "to_csv") and hasattr(source, "columns")


def open_sheets(source: TableSource, score: HeaderScore, max_rows: int, notes: list[str]) -> list[Sheet]:
    """At least one. `score` helps to find the delimiter of a text."""
    if is_frame(source):
        return [_frame_sheet(source, max_rows)]
    return sheets_in(read_bytes(Path(source), max_bytes=MAX_CASE_BYTES), Path(source), score, max_rows, notes)


def sheets_in(data: bytes, path: Path, score: HeaderScore, max_rows: int, notes: list[str]) -> list[Sheet]:
    if is_workbook(data):
        return workbook_sheets(read_workbook(data, path, max_rows=max_rows), path, max_rows)
    if path.suffix.lower() == ".m":
        sheets, remarks = matrix_sheets(decode(data, path).text, path, max_rows)
        notes += [f"{path.name}: {remark}" for remark in remarks]
        return sheets
    return [text_sheet(data, path, score, max_rows)]


def workbook_sheets(book: Sheets, path: Path, max_rows: int) -> list[Sheet]:
    if not book:
        raise InputError(f"{path}: has no visible sheet")
    sheets = []
    for name, cells in book.items():
        rows = _filled(cells, 1)
        passed = max_rows if isinstance(cells, CutShort) or len(rows) > max_rows + TITLE_ROWS else None
        sheets.append(Sheet(path, rows, name, len(book) == 1, passed_limit=passed))
    return [sheet for sheet in sheets if sheet.rows or sheet.passed_limit] or sheets[:1]


def _filled(cells: list[list[Value]], first: int) -> list[CellRow]:
    rows = (CellRow(f"row {number}", [trimmed(cell) for cell in row]) for number, row in enumerate(cells, first))
    return [row for row in rows if row.filled]


def _frame_sheet(frame: "pd.DataFrame", max_rows: int) -> Sheet:
    """An index counts as a column unless it only numbers the rows."""
    path = Path(IN_MEMORY)
    if len(frame) > max_rows:
        return Sheet(path, [], passed_limit=max_rows)
    if frame.size > MAX_CELLS:
        raise too_many_cells(path)
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    titles = [" ".join(map(str, title)) if isinstance(title, tuple) else str(title) for title in frame.columns]
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(path, [CellRow("its header", [*titles]), *_filled(body, 1)])

"""Writing tables so that a spreadsheet shows users' text and never runs it."""

import csv
import io
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from results.files.atomic import replacing, write_text
from results.plain import csv_cell, printable
from results.table import Cell, Column, Table, shown

if TYPE_CHECKING:
    from openpyxl.cell import Cell as SheetCell
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

_MOST_CELLS = 100_000  # on one sheet; a workbook takes about a second for as many
_WIDEST = 70


def write_csv(table: Table, path: Path) -> Path:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (table.keys, *table.rows):
        writer.writerow([csv_cell(printable(value)) if isinstance(value, str) else value for value in row])
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark. ASCII goes without one, which suits every other reader.
    write_text(path, content if content.isascii() else "\ufeff" + content)
    return path


def write_workbook(tables: Iterable[Table], path: Path) -> Path:
    """A sheet for each table. Numbers keep their full precision, and are displayed rounded."""
    from openpyxl import Workbook

    book, content = Workbook(write_only=True), io.BytesIO()
    book.properties.creator = "feeder-planner"
    with replacing(path) as draft:
        try:
            for table in tables:
                _fill(book.create_sheet(re.sub(r"[\\/*?:\[\]']", " ", printable(table.name))[:31]), table)
            book.save(content)
        finally:
            # Each sheet has a temporary file. One left open, as on a full disk, would print a traceback later.
            for sheet in book.worksheets:
                with suppress(Exception):
                    sheet.close()
        draft.write_bytes(content.getvalue())
    return path


def _fill(sheet: "WriteOnlyWorksheet", table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(table.rows) * len(table.columns) > _MOST_CELLS:
        table = Table(table.name, "", [Column("note")], [[f"This table is large; open {table.name}.csv instead."]])
    for place, column in enumerate(table.columns):
        width = max(len(text) for text in (column.key, *(shown(row[place], column.form) for row in table.rows[:50])))
        sheet.column_dimensions[get_column_letter(place + 1)].width = min(width + 3, _WIDEST)
    sheet.freeze_panes = "A2"

    def cell(value: Cell, number_format: str = "", font: Font | None = None) -> "SheetCell | None":
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return None
        made = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            made.data_type = "s"  # openpyxl would take "=1+1" for a formula, and "#N/A" for an error.
            made.quotePrefix = csv_cell(value) != value  # It stays text when someone edits the cell.
        elif number_format and not isinstance(value, bool):
            made.number_format = number_format
        if font:
            made.font = font
        return made

    sheet.append([cell(key, font=Font(name="Calibri", size=11, bold=True)) for key in table.keys])
    formats = [_number_format(column.form) for column in table.columns]
    for row in table.rows:
        sheet.append(list(map(cell, row, formats)))


def _number_format(form: str) -> str:
    if not (found := re.search(r"\.(\d+)f", form)):
        return ""
    return ("#,##0." if "," in form else "0.").removesuffix("." * (found[1] == "0")) + "0" * int(found[1])

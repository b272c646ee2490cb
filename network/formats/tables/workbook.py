"""The cells of an xlsx or xls workbook, within limits."""

import io
import re
import warnings
import zipfile
from pathlib import Path

from network.errors import InputError
from network.formats.document import Value
from network.formats.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from network.formats.tables.cells import TITLE_ROWS, UnsavedFormula
from network.formats.tables.delimited import too_many_cells

Sheets = dict[str, list[list[Value]]]
_XLSX_START, _XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMATTED_EMPTY_CELLS = re.compile(rb'(?:<c r="[A-Z]+\d+"(?: [st]="\w+"){0,2} ?(?:/>|></c>))++')
_MAX_STYLE_ELEMENTS = 500_000  # Excel's own limit is 65,490 formats.
_ELEMENTS_A_CELL = 4  # itself, a formula or a run of text, and its value; with its share of a row


class CutShort(list[list[Value]]):
    """The first rows of a sheet that has too many."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX_START, _XLS_START))


def read_workbook(data: bytes, path: Path, *, hidden: bool = False, max_rows: int = MAX_CELLS) -> Sheets:
    """Each visible (or else each hidden) sheet's rows. A formula gives its saved result, or else its own text."""
    try:
        return _xls(data, path, hidden) if data.startswith(_XLS_START) else _xlsx(data, path, hidden, max_rows)
    except InputError:
        raise
    except Exception as error:  # The libraries let through whatever their parsers raise.
        kind = "xls workbook, or has a password" if data.startswith(_XLS_START) else "xlsx workbook"
        raise InputError(f"{path}: not a readable {kind}; save it again as plain xlsx or CSV") from error


def _xlsx(data: bytes, path: Path, hidden: bool, max_rows: int) -> Sheets:
    data, too_long = _checked(data, path, max_rows)
    sheets = _cells(data, path, hidden, too_long, results=False)
    if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
        for name, rows in _cells(data, path, hidden, too_long, results=True).items():
            for typed, saved in zip(sheets[name], rows, strict=True):
                typed[:] = [_unsaved(old) if new is None else new for old, new in zip(typed, saved, strict=True)]
    return sheets


def _checked(data: bytes, path: Path, max_rows: int) -> tuple[bytes, set[str]]:
    """The workbook without cells that hold only a format, and the parts that are cut short for their many rows.

    Sizes are counted in the raw XML, since parsing it takes a hundred times as long.
    """
    slim, cells, too_long = io.BytesIO(), 0, set()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(slim, "w") as copy:
        # zipfile never unpacks more than a member's stated size.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if "worksheets/" in name:
                part = _without_empty_cells(part)
                if part.count(b"</c></row>") > max_rows + TITLE_ROWS:
                    too_long.add(name)
                    part = b"</row>".join([*part.split(b"</row>", 2 * TITLE_ROWS)[:-1], b"</sheetData></worksheet>"])
                if b"<dimension" not in part:  # openpyxl would parse the whole sheet once more, looking for it
                    part = part.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>', 1)
                own = sum(map(part.count, (b"<c ", b"<c>", b"<c/", b":c ", b":c/")))
                cells += max(own, _elements(part) // _ELEMENTS_A_CELL)
            elif name.endswith("styles.xml") and _elements(part) > _MAX_STYLE_ELEMENTS:
                raise InputError(f"{path}: has too many cell formats; save the table as CSV")
            if cells > MAX_CELLS or (name.endswith("sharedStrings.xml") and _elements(part) > 2 * MAX_CELLS):
                raise too_many_cells(path)
            copy.writestr(name, part)
    return slim.getvalue(), too_long


def _without_empty_cells(sheet: bytes) -> bytes:
    """A cell that does not state its column is placed by counting those before it, so then all must stay."""
    cells, filled = sheet.count(b"<c "), sheet.count(b"</v></c>") + sheet.count(b"</is></c>")
    placed = cells == sheet.count(b'<c r="') and b"<c>" not in sheet
    return _FORMATTED_EMPTY_CELLS.sub(b"", sheet) if placed and filled < cells else sheet


def _elements(xml: bytes) -> int:
    return xml.count(b"<") - xml.count(b"</")


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _unsaved(cell: object) -> object:
    return UnsavedFormula(cell) if isinstance(cell, str) and _is_formula(cell) else cell


def _cells(data: bytes, path: Path, hidden: bool, too_long: set[str], *, results: bool) -> Sheets:
    from openpyxl import load_workbook

    sheets: Sheets = {}
    count = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
        for sheet in book.worksheets:
            if (sheet.sheet_state != "visible") != hidden:
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            cut = getattr(sheet, "_worksheet_path", None) in too_long
            rows = sheets[sheet.title] = CutShort() if cut else []
            for row in sheet.iter_rows(values_only=True):
                if (count := count + max(1, len(row))) > MAX_CELLS:
                    raise too_many_cells(path)
                rows.append(list(row))
        book.close()
    return sheets


def _xls(data: bytes, path: Path, hidden: bool) -> Sheets:
    import xlrd

    def value(cell: "xlrd.sheet.Cell") -> Value:
        if cell.ctype == xlrd.XL_CELL_DATE:
            when = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return when.time() if cell.value < 1 else when
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else None if cell.value == "" else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    sheets: Sheets = {}
    count = 0
    for sheet in map(book.sheet_by_index, range(book.nsheets)):
        if (count := count + sum(map(sheet.row_len, range(sheet.nrows)))) > MAX_CELLS:
            raise too_many_cells(path)
        if bool(sheet.visibility) == hidden:
            sheets[sheet.name] = [[value(cell) for cell in row] for row in sheet.get_rows()]
    return sheets

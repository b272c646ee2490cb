"""The cells of an xlsx workbook, within limits."""

import io
import warnings
import zipfile
from pathlib import Path

from network.errors import InputError
from network.formats.document import Value
from network.formats.limits import MAX_CELLS, MAX_UNPACKED_BYTES

Sheets = dict[str, list[list[Value]]]


class UnsavedFormula(str):
    """The text of a formula that no spreadsheet program has computed."""


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, path: Path, *, hidden: bool = False) -> Sheets:
    """Each visible (or else each hidden) sheet's rows. A formula gives its saved result, or else its own text."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than a member's stated size.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
            parts = (member for member in archive.infolist() if "worksheets/" in member.filename)
            if sum(archive.read(part).count(b"</c>") for part in parts) > MAX_CELLS:
                raise _too_many_cells(path)
        sheets = _cells(data, path, hidden, results=False)
        if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
            for name, rows in _cells(data, path, hidden, results=True).items():
                for typed, saved in zip(sheets[name], rows, strict=True):
                    typed[:] = [_unsaved(old) if new is None else new for old, new in zip(typed, saved, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{path}: not a readable xlsx workbook; save it again as xlsx or CSV") from error
    return sheets


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells")


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _unsaved(cell: object) -> object:
    return UnsavedFormula(cell) if isinstance(cell, str) and _is_formula(cell) else cell


def _cells(data: bytes, path: Path, hidden: bool, *, results: bool) -> Sheets:
    from openpyxl import load_workbook

    sheets: Sheets = {}
    count = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
        for sheet in book.worksheets:
            if (sheet.sheet_state != "visible") != hidden:
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                if (count := count + max(1, len(row))) > MAX_CELLS:
                    raise _too_many_cells(path)
                rows.append(list(row))
        book.close()
    return sheets

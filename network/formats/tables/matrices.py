"""A MATLAB file of bare numbers, or of plain matrices, as sheets. Nothing in it is run."""

import re
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError
from network.formats.limits import MAX_CELLS
from network.formats.tables.cells import TITLE_ROWS, CellRow, Sheet
from network.formats.tables.delimited import spaced_cells, too_many_cells

_CASE = re.compile(r"\b(?:mpc|baseMVA)\b|\.(?:bus|branch)\b")
_OPENING = re.compile(r"(?:(?P<name>[A-Za-z][\w.]{0,80})\s*=\s*)?\[")
_BARE_ROW = re.compile(r"[-+.\d][-+.\deE\s,;]*")
_HARMLESS = re.compile(r"(?:(?:function|global|clc|clear|close|format|end|return)\b[^;]*)?[\s;]*")


class Matrices(NamedTuple):
    sheets: list[Sheet]
    notes: list[str]


def is_matpower_case(text: str) -> bool:
    return any(_CASE.search(line.partition("%")[0]) for line in text.split("\n"))


def matrix_sheets(text: str, path: Path, max_rows: int) -> Matrices:
    """Each matrix is a sheet under its variable's name. The comment line above its first row may hold its titles."""
    if text.count("\n") + text.count(";") > MAX_CELLS or len(text.split(maxsplit=MAX_CELLS)) > MAX_CELLS:
        raise too_many_cells(path)
    found: dict[str | None, list[CellRow]] = {}
    rows: list[CellRow] | None = None  # of the matrix that is open
    titles, statements, in_block_comment = list[CellRow](), list[int](), False
    for number, line in enumerate(text.split("\n"), 1):
        in_block_comment = line.strip() == "%{" or (in_block_comment and line.strip() != "%}")
        code, _, comment = line.partition("%")
        code, place = code.replace("...", " ").strip(), f"line {number}"
        if in_block_comment or not code:
            if re.search(r"[^\W\d_]", comment) and not in_block_comment:
                titles = [CellRow(place, [*spaced_cells(["%", *comment.lstrip("%").split()])])]
            continue
        if rows is None and (opening := _OPENING.match(code)):
            if opening["name"] in found:
                raise InputError(f"{path}: {place}: {opening['name'] or 'a matrix'} is given a second time; keep one")
            rows, code = found.setdefault(opening["name"], []), code[opening.end() :]
        elif rows is None and not _BARE_ROW.fullmatch(code):
            statements += [] if _HARMLESS.fullmatch(code) else [number]
            continue
        target = found.setdefault(None, []) if rows is None else rows
        code, closed, rest = code.partition("]")
        for part in filter(None, (part.replace(",", " ").split() for part in code.split(";"))):
            if not target:
                target += [title for title in titles if len(title.cells) == len(part)]
            target.append(CellRow(place, [*part]))
            if len(target) > max_rows + TITLE_ROWS:
                raise InputError(f"{path}: has more than the limit of {max_rows:,} rows")
        if closed:
            rows, titles = None, []
            statements += [] if _HARMLESS.fullmatch(rest.lstrip("; ")) else [number]
    if rows is not None:
        raise InputError(f"{path}: its last matrix has no closing ]")
    if not (found := {name: rows for name, rows in found.items() if rows}):
        raise InputError(f"{path}: is no MATPOWER case (it sets no baseMVA), and holds no matrix of numbers")
    sheets = [Sheet(path, rows, name, len(found) == 1, delimiter=" ") for name, rows in found.items()]
    notes = [f"only its matrices are read, as written; its code is not run (first on line {n})" for n in statements[:1]]
    return Matrices(sheets, notes)

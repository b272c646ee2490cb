"""Reading a profile's table into a `Series`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.tables.cells import CellRow, Cells, csv_cells, read_cells
from network.formats.tables.numerals import Numerals
from scenarios.profile.columns import CURRENCY, TIMES, ProfileColumn, Vocabulary, is_descriptive, is_units_row
from scenarios.profile.section import ProfileSection
from scenarios.profile.series import MAX_STEPS, Measured, Series
from scenarios.profile.stamps import StampReader, looks_like_a_date
from scenarios.profile.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

_NO_VALUE = re.compile(r"none|nan|null|#?n/?[ae]|[-–—]+", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|max|min)", re.IGNORECASE)
_FORMATTED = re.compile(f"{CURRENCY}|[(%]")
_LARGEST = 1e12  # keeps every later product finite


def read_series(
    section: ProfileSection, groups: Sequence[str], folder: Path, frame: pd.DataFrame | None = None
) -> Series:
    """A pandas `frame` stands in for the section's file."""
    vocabulary = Vocabulary(section.columns, groups)
    if frame is None:
        table = read_cells(folder / section.source, vocabulary.score, max_rows=MAX_STEPS)
    else:
        text = frame.to_csv(index=frame.index.dtype.kind != "i" or frame.index.name is not None, na_rep="NaN")
        table = csv_cells(text.encode(), Path(section.source), vocabulary.score, max_rows=MAX_STEPS)
    titles, rows = table.header, list(table.rows)
    if rows and is_units_row(rows[0].cells):
        titles = [vocabulary.with_unit(title or "", unit) for title, unit in zip_longest(titles, rows.pop(0).cells)]
    columns, others = vocabulary.find(titles, f"{table.origin}: {table.header_place}")
    footer = []
    while rows and _is_footer(rows[-1], columns):
        footer.append(rows.pop().place)
    if len(rows) < 2:
        raise InputError(f"{table.origin}: has fewer than two rows under its header")
    _check_widths(table, rows, len(titles))
    dated = [other for other in others if looks_like_a_date(rows[0].cell(other.at))]
    if dated and "date" not in {*columns, *section.columns} and "time" not in section.columns:
        columns["date"] = others.pop(others.index(dated[0]))

    places, times = [row.place for row in rows], {key: columns.pop(key) for key in TIMES if key in columns}
    values, notes = _values(table, rows, list(columns.values()))
    stamps = StampReader(table.origin, places, section.step_minutes).read(
        {key: [row.cell(column.at) for row in rows] for key, column in times.items()},
        counts_hours="time" in times and times["time"].title.lower().startswith("h"),
    )
    regular = Timeline(table.origin, places, stamps, values).regular(
        [column.title for column in columns.values()], section.step_minutes, skip_long_gaps=section.long_gaps == "skip"
    )
    if unread := [repr(other.title) for other in others if not is_descriptive(other.title)]:
        notes.append(f"columns not read: {listed(unread)} (profile.columns can name them)")
    if footer:
        notes.append(f"{listed(footer[::-1])}: not a time step, so not read")
    measured = {
        key: Measured(column.title, column.unit, regular.values[:, at].copy())
        for at, (key, column) in enumerate(columns.items())
    }
    return Series(regular.step_minutes, regular.position, regular.clock, measured, (*notes, *regular.notes))


def _is_footer(row: CellRow, columns: Mapping[str, ProfileColumn]) -> bool:
    """A line of totals, or a remark, below the table."""
    first = str(next(cell for cell in row.cells if cell is not None))
    measured = [row.cell(column.at) for key, column in columns.items() if key not in TIMES]
    is_remark = re.match(r"[^\W\d]{2}", first) and " " in first and not looks_like_a_date(first)
    return bool(_SUMMARY.match(first) or (is_remark and not any(re.fullmatch(r"[\d.,]+", str(c)) for c in measured)))


def _check_widths(table: Cells, rows: Sequence[CellRow], width: int) -> None:
    if table.delimiter is None:
        return
    named = max((at for at, title in enumerate(table.header) if title), default=0) + 1
    hint = "; with decimal commas, separate the cells by semicolons" if table.delimiter == "," else ""
    faults = [f"{row.place}: has more cells than the header's {width}{hint}" for row in rows if any(row.cells[width:])]
    faults += [
        f"{row.place}: has only {len(row.cells)} of the header's {named} cells"
        for row in rows
        if len(row.cells) < named
    ]
    refuse(table.origin, faults)


def _values(table: Cells, rows: Sequence[CellRow], columns: Sequence[ProfileColumn]) -> tuple[Floats, list[str]]:
    """`[row, column]` with NaN where there is no value, and notes."""
    cells = [[_bare(row.cell(column.at)) for row in rows] for column in columns]
    usual_mark = None if table.delimiter == ";" else "."
    numerals, faults = Numerals((number for down in cells for number, _ in down), usual_mark), []
    values, read = np.full((len(rows), len(columns)), math.nan), lru_cache(None, typed=True)(numerals.read)
    for at, column in enumerate(columns):
        for number, (cell, is_percent) in enumerate(cells[at]):
            try:
                if not _NO_VALUE.fullmatch(str(cell)):
                    values[number, at] = read(cell) / (100 if is_percent and column.unit != "percent" else 1)
                if abs(values[number, at]) > _LARGEST:
                    raise ValueError(f"{values[number, at]:g} is too large")
            except ValueError as error:
                faults.append(f"{rows[number].place}: {column.title}: {error}")
    refuse(table.origin, faults)
    remark = "read with a thousands separator, going by the table's other numbers"
    return values, [f"{listed(numerals.grouped, 3)}: {remark}"] if numerals.grouped else []


def _bare(cell: object) -> tuple[object, bool]:
    """A cell without what a spreadsheet's currency and percent formats add, and whether it is a percentage."""
    if not isinstance(cell, str) or not _FORMATTED.search(cell):
        return cell, False
    text = re.sub(rf"\s*(?:{CURRENCY})\s*", "", cell, count=1).removesuffix("%").strip()
    return re.sub(r"^\((.*)\)$", r"-\1", text) or cell, cell.endswith("%")

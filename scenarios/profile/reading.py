"""Reading a profile's table into a `Series`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.tables.cells import CellRow, Cells
from network.model.reading import NOT_READ, TableReading
from scenarios.profile import units
from scenarios.profile.assumed import adopt_columns, settle_units
from scenarios.profile.columns import CURRENCY, TIMES, ProfileColumn, Vocabulary, is_descriptive, is_units_row
from scenarios.profile.meters import added, overlap, rows_by_meter
from scenarios.profile.repeats import days_in_a_row, refuse_repeated_times
from scenarios.profile.section import ProfileSection
from scenarios.profile.series import Measured, Series, group_key
from scenarios.profile.stamps import StampReader, Stamps, is_a_time, looks_like_a_date
from scenarios.profile.suspects import blank_codes, spikes, without_registers
from scenarios.profile.table import Found, find_table
from scenarios.profile.timeline import Regular, Timeline

if TYPE_CHECKING:
    import pandas as pd

_NO_VALUE = re.compile(r"none|nan|null|#?n/?[ae]|[-–—]+", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|totais|sum|summe|s[ou]ma|gesamt|mean|average|avg|m[eé]dia|mittelwert"
    r"|(?:max|min)(?:im\w+)?)\b|合计",
    re.IGNORECASE,
)
_FORMATTED = re.compile(f"{CURRENCY}|[(%]")
_LARGEST = 1e12  # keeps every later product finite
_ABOVE_ANY_PERCENTAGE = 200


def read_series(
    section: ProfileSection, groups: Sequence[str], folder: Path, frame: pd.DataFrame | None = None
) -> Series:
    """A pandas `frame` stands in for the section's file."""
    vocabulary = Vocabulary(section.columns, groups)
    found = find_table(folder / section.source if frame is None else frame, vocabulary, section.sheet)
    table, notes = found.cells, found.notes
    titles, rows, origin = table.header, list(table.rows), table.origin
    if rows and is_units_row(rows[0].cells):
        titles = [vocabulary.with_unit(title or "", unit) for title, unit in zip_longest(titles, rows.pop(0).cells)]
    columns, others = vocabulary.find(titles, f"{origin}: {table.header_place}")
    notes += adopt_columns(columns, others, rows, vocabulary, priced=section.price_per_mwh is not None) if rows else []
    vocabulary.need_a_load(columns, titles, f"{origin}: {table.header_place}")
    footer = []
    while rows and _is_footer(rows[-1], rows[0], columns):
        footer.append(rows.pop().place)
    if len(rows) < 2:
        raise InputError(f"{origin}: has fewer than two rows under its header")
    _check_widths(table, rows, len(titles))

    times, meter = {key: columns.pop(key) for key in TIMES if key in columns}, columns.pop("meter", None)
    meters = rows_by_meter(rows, meter, section.meters, origin) if meter else {}
    if section.meters is not None:
        if meter is None:
            raise InputError(
                f'{origin}: profile.meters: has no column of meters; name it with profile.columns = {{meter = "..."}}'
            )
        rows = [rows[at] for at in np.sort(np.concatenate(list(meters.values())))]
        meters = rows_by_meter(rows, meter, section.meters, origin)
    told = {group_key(name) if name in groups else name: unit for name, unit in (section.units or {}).items()}
    refuse(origin, [f"has no {key} column, for which profile.units gives a unit" for key in told if key not in columns])
    notes += settle_units(columns, others, rows, table.above, told, origin)
    places = [row.place for row in rows]
    values = _values(table, rows, list(columns.values()), notes)
    notes += blank_codes(values, columns, places)
    if found.layout and not (load := columns["load"]).unit and (values > _ABOVE_ANY_PERCENTAGE).any():
        columns["load"] = load._replace(unit="kw")
        notes.append(
            'it states no unit, so its values are read as kW; if they are not, set profile.units = {load = "..."}'
        )

    stamps = StampReader(origin, places, section.step_minutes).read(
        {key: [row.cell(column.at) for row in rows] for key, column in times.items()},
        counts_hours="time" in times and times["time"].title.lower().startswith(("h", "stunde")),
    )
    if not (len(meters) > 1 and overlap(stamps.minutes, meters)):
        meters = {"": np.arange(len(rows))}
    for own in meters.values():
        refuse_repeated_times(stamps, own, rows, others, origin)
    stamps = days_in_a_row(stamps, list(meters.values()))

    def regular_of(own: Ints, origin: str) -> Regular:
        timeline = Timeline(origin, [places[at] for at in own], _only(stamps, own), values[own])
        titles, skip = [column.title for column in columns.values()], section.long_gaps == "skip"
        regular = timeline.regular(titles, section.step_minutes, skip_long_gaps=skip)
        return without_registers(regular, columns, section.cumulative, origin)

    if meter and len(meters) > 1:
        each = {name: regular_of(own, f"{origin}: {meter.title} {name}") for name, own in meters.items()}
        regular = added(each, columns, meter.title, origin)
    else:
        regular = regular_of(meters[""], origin)
    if unread := [repr(other.title) for other in others if not is_descriptive(other.title)]:
        notes.append(f"columns not read: {listed(unread)} (profile.columns can name them)")
    if footer:
        notes.append(f"{listed(footer[::-1])}: not a time step, so not read")
    notes += [*stamps.notes, *regular.notes, *spikes(regular.values, columns, regular.when)]
    measured = {
        key: Measured(column.title, column.unit, regular.values[:, at].copy())
        for at, (key, column) in enumerate(columns.items())
    }
    reading = _reading(found, titles, times | columns | ({"meter": meter} if meter else {}))
    return Series(regular.step_minutes, regular.position, regular.clock, measured, tuple(notes), reading)


def _only(stamps: Stamps, rows: Ints) -> Stamps:
    offsets = None if stamps.offsets is None else stamps.offsets[rows]
    return replace(stamps, minutes=stamps.minutes[rows], offsets=offsets, notes=())


def _reading(found: Found, titles: Sequence[str], columns: Mapping[str, ProfileColumn]) -> TableReading:
    meanings = {
        column.at: key if key in (*TIMES, "meter") else f"{key}, {units.shown(column.unit, key)}"
        for key, column in columns.items()
    }
    shown = [
        (title or f"column {at + 1}", meanings.get(at, NOT_READ))
        for at, title in enumerate(titles)
        if title or at in meanings
    ]
    source = found.cells.sheet.source + (f" ({found.layout})" if found.layout else "")
    return TableReading("profile", source, tuple(shown))


def _is_footer(row: CellRow, top: CellRow, columns: Mapping[str, ProfileColumn]) -> bool:
    """A line of totals, or a remark, below the table. A row with a time is neither, whatever it starts with."""
    first = str(row.filled[0]) if row.filled else ""
    times = [row.cell(column.at) for key, column in columns.items() if key in TIMES]
    if (times and all(is_a_time(cell) or re.search(r"^\W*\w{0,3}\d", str(cell)) for cell in times)) or row.cell(
        0
    ) == top.cell(0) is not None:
        return False
    measured = [row.cell(column.at) for key, column in columns.items() if key not in (*TIMES, "meter")]
    is_remark = re.match(r"[^\W\d]{2}", first) and " " in first and not looks_like_a_date(first)
    return bool(_SUMMARY.match(first) or (is_remark and not any(re.fullmatch(r"[\d.,]+", str(c)) for c in measured)))


def _check_widths(table: Cells, rows: Sequence[CellRow], width: int) -> None:
    if table.sheet.delimiter is None:
        return
    named = max((at for at, title in enumerate(table.header) if title), default=0) + 1
    faults = [fault for row in rows if (fault := table.overrun(row, width))]
    faults += [
        f"{row.place}: has only {len(row.cells)} of the header's {named} cells"
        for row in rows
        if len(row.cells) < named
    ]
    refuse(table.origin, faults)


def _values(table: Cells, rows: Sequence[CellRow], columns: Sequence[ProfileColumn], notes: list[str]) -> Floats:
    """`[row, column]` with NaN where there is no value."""
    cells = [[_bare(row.cell(column.at)) for row in rows] for column in columns]
    numerals, faults = table.numerals(number for down in cells for number, _ in down), []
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
    notes += [f"{listed(numerals.grouped, 3)}: {remark}"] if numerals.grouped else []
    return values


def _bare(cell: object) -> tuple[object, bool]:
    """A cell without what a spreadsheet's currency and percent formats add, and whether it is a percentage."""
    if not isinstance(cell, str) or not _FORMATTED.search(cell):
        return cell, False
    text = re.sub(rf"\s*(?:{CURRENCY})\s*", "", cell, count=1).removesuffix("%").strip()
    return re.sub(r"^\((.*)\)$", r"-\1", text) or cell, cell.endswith("%")

"""Sheets with a row for each day and a column for each hour, or the other way round, as a row for each step."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from network.errors import InputError
from network.formats.tables.cells import TITLE_ROWS, CellRow, Cells, Sheet
from network.formats.tables.numerals import is_number
from scenarios.profile import dates
from scenarios.profile.stamps import looks_like_a_date
from scenarios.profile.units import SHOWN, amount_units

_SLOTS = (24, 48, 96, 144, 288)  # of a day. The day on which the clock is put back has an hour more.
_NUMBERED = re.compile(r"(\D{0,20}?)(\d{1,4})(?:\.0)?(\D{0,12})")
_SUMMARY = re.compile(r"total|sum|mean|average|avg|max|min|peak|daily|gesamt|soma|合计", re.IGNORECASE)
_FEWEST_DAYS, _MOST_DAYS = 2, 5000
_MOST_NUMBERED_TITLE_ROWS = 8


class Unfolded(NamedTuple):
    cells: Cells  # with the columns "period" and "load"
    layout: str
    notes: list[str]


def unfolded(sheet: Sheet, most: Callable[[Sequence[str]], int]) -> Unfolded | None:
    """`most` gives the limit on the values under a header."""
    numbered = 0
    for at, row in enumerate(sheet.rows[:TITLE_ROWS]):
        if slots := _slots(row.texts):
            return _from_rows_of_days(_checked(sheet.table(at), len(slots), most(row.texts)), slots)
        days = [place for place, cell in enumerate(row.cells[:_MOST_DAYS]) if place and _is_a_day(cell)]
        if len(days) >= _FEWEST_DAYS and not row.has_number:
            below = sheet.rows[at + 1 : at + 2]
            if below and all(is_number(below[0].cell(place)) for place in days[:_FEWEST_DAYS]):
                return _from_columns_of_days(_checked(sheet.table(at), len(days), most(row.texts)), days)
        if row.has_number and (numbered := numbered + 1) > _MOST_NUMBERED_TITLE_ROWS:
            break
    return None


def _is_a_day(cell: object) -> bool:
    return not is_number(cell) and bool(re.search(r"\d", str(cell))) and looks_like_a_date(cell)


def _slots(titles: Sequence[str]) -> dict[int, str | int]:
    """For each column that is a step of the day, its number or its time; empty unless they fill a day."""
    if not _SLOTS[0] <= len(titles) <= 2 * _SLOTS[-1]:
        return {}
    read = [_slot(title) for title in titles]
    for form, run in groupby(range(len(titles)), key=lambda at: read[at][0]):
        places = list(run)
        whole = [count for count in _SLOTS if count <= len(places) <= count + count // 24]
        if form is None or not whole:
            continue
        values = [read[at][1] for at in places[: whole[0]]]
        rises = {(later - earlier) % dates.DAY for earlier, later in pairwise(values)}
        if form == "clock" and rises == {dates.DAY // whole[0]}:
            return {at: f"{read[at][1] // 60:02}:{read[at][1] % 60:02}" for at in places}
        if form != "clock" and values[0] in (0, 1) and rises == {1}:
            return {at: number for number, at in enumerate(places, 1)}
        minutes = [60 * (value // 100) + value % 100 for value in values]  # of titles such as 0030, 0100, 0130
        if form != "clock" and {later - earlier for earlier, later in pairwise(minutes)} == {dates.DAY // whole[0]}:
            return {at: f"{read[at][1] // 100:02}:{read[at][1] % 100:02}" for at in places}
    return {}


def _slot(title: str) -> tuple[str | None, int]:
    if title in ("1 day, 0:00:00", "1900-01-01 00:00:00"):  # how a workbook holds 24:00
        return "clock", dates.DAY
    try:
        stamp = dates.split(title)
    except ValueError:
        return None, 0
    if stamp.minutes is not None and not looks_like_a_date(title):
        return "clock", round(stamp.minutes)
    found = _NUMBERED.fullmatch(title)
    return (f"{found[1]}|{found[3]}".lower(), int(found[2])) if found else (None, 0)


def _from_rows_of_days(table: Cells, slots: dict[int, str | int]) -> Unfolded:
    rest = [at for at in range(len(table.header)) if at not in slots]
    sums = [at for at in rest if _SUMMARY.search(table.header[at])]
    kept, first = [at for at in rest if at not in sums], min(slots)
    whole = max(count for count in _SLOTS if count <= len(slots))
    rows = [
        CellRow(f"{row.place}, column {at + 1}", [*(row.cell(place) for place in kept), slot, row.cell(at)])
        for row in table.rows
        if row.has_number and not _is_summary(row)
        for at, slot in slots.items()
        if at < first + whole or row.cell(at) is not None
    ]
    unit, notes = amount_units(table.header[first])[:1], []
    for title in (table.header[at] for at in (*kept, *sums)):
        if not unit and (unit := amount_units(title)[:1]):
            notes.append(f"its values are taken to be in {SHOWN[unit[0]]}, going by the title {title!r}")
    titles = [re.sub(r"\s*[(\[].*", "", table.header[at]) for at in kept]
    header = [*titles, "period", f"load ({SHOWN[unit[0]]})" if unit and unit[0] != "factor" else "load"]
    layout = f"a row for each day, with {whole} steps in columns {first + 1} to {first + len(slots)}"
    return Unfolded(replace(table, header=header, rows=rows), layout, notes)


def _is_summary(row: CellRow) -> bool:
    return bool(_SUMMARY.fullmatch(str(row.filled[0]).rstrip(":s"))) and not any(map(_is_a_day, row.cells[:3]))


def _from_columns_of_days(table: Cells, days: list[int]) -> Unfolded:
    steps = [row for row in table.rows if row.cell(days[0] - 1) is not None and not _is_summary(row)]
    rows = [
        CellRow(f"{row.place}, column {at + 1}", [table.header[at], row.cell(days[0] - 1), row.cell(at)])
        for at in days
        for row in steps
    ]
    unit = amount_units(" ".join(table.header[: days[0]]))[:1]
    header = ["date", "period", f"load ({SHOWN[unit[0]]})" if unit and unit[0] != "factor" else "load"]
    layout = f"a column for each of {len(days):,} days, with {len(steps)} steps"
    return Unfolded(replace(table, header=header, rows=rows), layout, [])


def _checked(table: Cells, columns: int, most: int) -> Cells:
    if len(table.rows) * columns > most:
        raise InputError(f"{table.origin}: has more than the limit of {most:,} values")
    return table

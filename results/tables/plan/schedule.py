"""Schedules as readers like them: devices against levels, whichever way fits the page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from results.critical_levels import critical_levels
from results.display import Room
from results.records.result import ResultRecord
from results.table import Column, Table, shown

_PADDING = 3
_MOST_DEVICES = 40


class Setting(NamedTuple):
    device: str
    values: Sequence[float]  # by level


def schedule(whole: Table, settings: Sequence[Setting], result: ResultRecord, room: Room) -> list[Table]:
    """`whole` gives the names and the format. Devices go down the page, unless the other way splits less."""
    return list(_grid(whole, settings, result, room.levels, room.width))


def untitled(tables: Sequence[Table], title: str) -> list[Table]:
    """The parts of a schedule under one title, for a section that already names their subject."""
    return [replace(table, title="" if number else title) for number, table in enumerate(tables)]


def _grid(
    whole: Table, settings: Sequence[Setting], result: ResultRecord, most_levels: int, width: int
) -> Iterator[Table]:
    if not settings:
        return
    places, (corner, cell) = critical_levels(result, most_levels), whole.columns
    levels, devices = [result.levels[place].name for place in places], [one.device for one in settings[:_MOST_DEVICES]]
    values = [[one.values[place] for place in places] for one in settings[:_MOST_DEVICES]]
    digits = max(len(shown(value, cell.form)) for row in values for value in row)
    ways = [
        list(_split(corner, devices, levels, values, cell.form, digits, width)),
        list(_split(Column("level"), levels, devices, list(zip(*values, strict=True)), cell.form, digits, width)),
    ]
    parts = min(ways, key=lambda way: sum(len(rows) + 4 for _, rows in way) if len(way) > 1 else 0)
    omitted = [f"{len(places)} of {len(result.levels):,} levels"] * (len(places) < len(result.levels))
    omitted += [f"{len(devices)} of {len(settings):,} settings"] * (len(devices) < len(settings))
    note = f"{' and '.join(omitted)}; {whole.name}.csv has all." if omitted else ""
    if result.replay and result.replay.rule == "local" and result.controllers:
        note = f"What has a controller is shown where that comes to rest. {note}".strip()
    for number, (columns, rows) in enumerate(parts, start=1):
        title = whole.title + ", continued" * (number > 1)
        yield Table(whole.name, title, columns, rows, note if number == len(parts) else "")


def _split(
    corner: Column,
    down: list[str],
    across: list[str],
    values: Sequence[Sequence[float]],
    form: str,
    digits: int,
    width: int,
) -> Iterator[tuple[list[Column], list[list[object]]]]:
    """Tables of as many columns as fit. A name can break between its words."""
    room = width - min(max(map(len, [corner.key, *down])), width // 3)
    each = max(digits, *(len(word) for name in across for word in name.split() or [name])) + _PADDING
    tables = -(-len(across) // max(room // each, 1))
    step = -(-len(across) // tables)
    for first in range(0, len(across), step):
        columns = [corner, *(Column(name, form=form) for name in across[first : first + step])]
        yield columns, [[name, *row[first : first + step]] for name, row in zip(down, values, strict=True)]

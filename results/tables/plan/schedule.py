"""Schedules as readers like them: devices against levels, whichever way fits the page."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from results.critical_levels import critical_levels
from results.records.result import Result
from results.table import COUNT, KVAR, POWER, Column, Table, shown
from results.tables.plan.equipment import machines

_PADDING = 3
_MOST_DEVICES = 40


class Setting(NamedTuple):
    device: str
    values: Sequence[float]  # by level


def bank_settings(result: Result) -> list[Setting]:
    new = [Setting(f"bus {site.bus}", site.kvar) for site in result.capacitors]
    return new + [Setting(f"installed {bank.name}", bank.kvar) for bank in result.installed_banks]


def is_switched(result: Result) -> bool:
    return bool(result.installed_banks) or any(site.switched_kvar for site in result.capacitors)


def switching_schedule(result: Result, most_levels: int, width: int) -> list[Table]:
    """No table where every bank is fixed. `width` is in characters."""
    if not is_switched(result):
        return []
    whole = Table("switching", "Switching schedule (kvar on)", [Column("bank"), Column("", form=KVAR)], [])
    return list(_grid(whole, bank_settings(result), result, most_levels, width))


def dispatch_schedule(result: Result, most_levels: int, width: int) -> list[Table]:
    settings = [
        Setting(f"{name}, {measure}", values)
        for name, unit, _ in machines(result)
        for measure, values in (("kW", unit.p_kw), ("kvar", unit.q_kvar))
    ]
    whole = Table("dispatch", "Dispatch", [Column("output"), Column("", form=POWER)], [])
    return list(_grid(whole, settings, result, most_levels, width))


def tap_schedule(result: Result, most_levels: int, width: int) -> list[Table]:
    whole = Table("taps", "Tap positions", [Column("control"), Column("", form=COUNT)], [])
    return list(_grid(whole, [Setting(tap.name, tap.position) for tap in result.taps], result, most_levels, width))


def _grid(whole: Table, settings: list[Setting], result: Result, most_levels: int, width: int) -> Iterator[Table]:
    """`whole` gives the names and the format. Devices go down the page, unless the other way splits less."""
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

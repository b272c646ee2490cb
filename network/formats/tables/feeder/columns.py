"""Settling what each column of one table means: by the user's word, by its title, or by what stands beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from network.errors import InputError, suggestion
from network.formats.document import Value
from network.formats.faults import listed, refuse
from network.formats.tables.cells import CellRow, Cells
from network.formats.tables.feeder.options import Columns
from network.formats.tables.feeder.titles import (
    MAX_TITLES,
    QUANTITIES,
    Meaning,
    header_score,
    is_units_row,
    key_of,
    meaning_of,
    unit_in,
)
from network.formats.tables.feeder.units import Unit
from network.formats.tables.feeder.values import NOTHING, is_closed, names_a_substation, state_in_words, whole_number
from network.formats.tables.numerals import is_number

SKIP = "-"
_PLAIN_NAMES = ("r_ohm", "x_ohm", "p_kw", "q_kvar", "s_kva", "max_i_a", "length_km", "generation_kw")


class Column(NamedTuple):
    at: int
    title: str
    quantity: str | None = None  # None if it is not read
    unit: Unit | None = None
    loose: bool = False
    settled: bool = False  # The user named or skipped it, or another column says the same.


@dataclass
class Table:
    cells: Cells
    rows: list[CellRow]
    columns: list[Column]  # all of them
    option: str  # the one that names its columns
    notes: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.cells.origin}: {self.cells.header_place}"

    def find(self, *quantities: str) -> list[Column]:
        return [column for column in self.columns if column.quantity in quantities]

    def down(self, column: Column) -> list[Value]:
        """Its filled cells."""
        return [cell for row in self.rows if (cell := row.cell(column.at)) not in NOTHING]

    def put(self, column: Column, **changes: Value) -> None:
        self.columns[self.columns.index(column)] = column._replace(**changes)


def interpret(cells: Cells, named: Columns | None, option: str) -> Table:
    titles, rows = whole_titles(cells)
    width = max((len(row.cells) for row in rows), default=0) if not cells.sheet.delimiter or not titles else 0
    titles = [*titles, *[""] * (min(width, MAX_TITLES) - len(titles))]
    table = Table(cells, rows, [], option)
    if named and (skipped := [row.place for row in cells.above if row.has_number and not row.is_comment]):
        table.notes.append(f"{listed(skipped)}: taken as a title, so not read")
    if isinstance(named, Sequence):
        table.columns = _by_position(table, titles, named)
        return table
    table.columns = [Column(at, title, *(meaning_of(title) or ())) for at, title in enumerate(titles[:MAX_TITLES])]
    _by_title(table, named or {})
    _by_neighbours(table)
    for column in [column for column in table.columns if column.loose and not _fits(table, column)]:
        table.put(column, quantity=None)
    return table


def whole_titles(cells: Cells) -> tuple[list[str], list[CellRow]]:
    """The header joined with a second row of titles or units, and the rows that remain."""
    titles, rows = cells.header, cells.rows
    if cells.above and not cells.above[-1].has_number and len(cells.above[-1].filled) > 1:
        joined = _joined(cells.above[-1].texts, titles)
        titles = joined if header_score(joined) > header_score(titles) else titles
    if titles and rows and not rows[0].has_number:
        joined = _joined(titles, rows[0].texts)
        if is_units_row(rows[0].cells) or header_score(joined) > header_score(titles):
            return joined, rows[1:]
    return titles, list(rows)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    def best(top: str, bottom: str) -> str:
        both = f"{top} {bottom}".strip(" -")
        if is_units_row([bottom]) and key_of(bottom) and not ((meaning := meaning_of(top)) and meaning.unit):
            return both  # even if that is unknown, so that no unit is dropped
        return next((title for title in (both, bottom, top) if meaning_of(title)), both)

    return [best(top, bottom) for top, bottom in zip_longest(upper, lower, fillvalue="")]


def named_meaning(name: str, origin: object, option: str) -> Meaning:
    """A user's name for a column is a title that we know, such as r_ohm, r_pu or p_mw."""
    if name in QUANTITIES and not QUANTITIES[name].units:
        return Meaning(name)
    meaning = meaning_of(name)
    if name in QUANTITIES and (meaning is None or meaning.quantity != name):
        return Meaning(name, unit_in(name, name))
    if meaning is None:
        hint = suggestion(name, QUANTITIES) or f" (such as from_bus, r_ohm, r_pu, p_mw or bus; {SKIP} skips a column)"
        raise InputError(f"{origin}: {option}: {name!r} is no name of a column{hint}")
    return meaning


def _named(table: Table, at: int, title: str, name: str) -> Column:
    """A unit in the title counts, unless the name insists on another."""
    quantity, unit, _ = named_meaning(name, table.cells.origin, table.option)
    if (stated := unit_in(title, quantity)) and unit not in (None, stated):
        if name not in _PLAIN_NAMES:
            raise InputError(
                f"{table.place}: column {title!r} is in {stated.shown}, but {table.option} calls it {name}"
            )
        table.notes.append(f"column {title!r} is named {name}, but is read in {stated.shown}, as its title says")
    return Column(at, title, quantity, stated or unit, settled=True)


def _by_position(table: Table, titles: list[str], names: Sequence[str]) -> list[Column]:
    """Empty columns at the left are not counted, unless the names are enough to cover them."""
    margin = next((at for at in range(len(titles)) if titles[at] or table.down(Column(at, ""))), 0)
    names = [*[SKIP] * (margin if len(names) <= len(titles) - margin else 0), *names]
    if len(names) > len(titles):
        raise InputError(f"{table.place}: has {len(titles)} columns, but {table.option} names {len(names)}")
    return [
        Column(at, title, settled=name is not None) if name in (None, SKIP, "") else _named(table, at, title, name)
        for at, (title, name) in enumerate(zip_longest(titles, names))
    ]


def position_of(title: str | int, titles: Sequence[str]) -> int | None:
    """A number counts the columns from 1. A title may leave out the unit that a second row adds."""
    if isinstance(title, int):
        return title - 1 if 0 < title <= len(titles) else None
    key = key_of(title) or None
    for fits in (title.__eq__, lambda other: key_of(other) == key, lambda other: other.startswith(f"{title} ")):
        if found := [at for at, other in enumerate(titles) if fits(other)]:
            return found[0]
    return None


def _by_title(table: Table, named: Mapping[str, str | int]) -> None:
    titles, faults = [column.title for column in table.columns], []
    taken = {named_meaning(name, table.cells.origin, table.option).quantity for name in named if name != SKIP}
    for column in table.find(*taken):
        table.put(column, quantity=None, settled=True)
    for name, title in named.items():
        if title == "":
            continue
        if (at := position_of(title, titles)) is None:
            hint = suggestion(str(title), titles) or f" (its columns are {listed(map(repr, filter(None, titles)))})"
            faults.append(f"no column {title!r}, which {table.option} names for {name}{hint}")
        else:
            table.columns[at] = (
                Column(at, titles[at], settled=True) if name == SKIP else _named(table, at, titles[at], name)
            )
    refuse(table.place, faults)


def _by_neighbours(table: Table) -> None:
    free = {key_of(column.title): column for column in reversed(table.columns) if not column.settled}
    # X is a coordinate before a Y, unless it is all that there is to go with R.
    for y in table.find("y"):
        before = table.columns[y.at - 1]
        if key_of(before.title) in ("x", "xm") and (len(table.find("x_ohm")) > 1 or not table.find("r_ohm")):
            table.put(before, quantity="x", unit=None)
    # In Portuguese and Spanish, Pc and Qc are those of the "carga".
    if (loads := table.find("p_kw")) and loads[0].loose and not table.find("q_kvar"):
        for column in [column for column in table.find("capacitor_kvar") if key_of(column.title).startswith("qc")]:
            table.put(column, quantity="q_kvar")
    if not table.find("to_bus") and "i" in free and free["i"] in table.columns:
        table.put(free["i"], quantity="bus", loose=True)
    # MATPOWER's b is per unit. Under other titles, B could be anything.
    if is_matpower(table) and (charging := free.get("b") or free.get("brb")):
        table.put(charging, quantity="b_us", unit=None)
    if len(table.find("x")) != len(table.find("y")):
        for column in table.find("x", "y"):
            table.put(column, quantity=None)


def is_matpower(table: Table) -> bool:
    return any(key_of(column.title) in ("fbus", "busi") for column in table.columns)


def _fits(table: Table, column: Column) -> bool:
    """Whether the cells under a loose title are of the quantity that it suggests."""
    cells = set(table.down(column))
    if column.quantity in ("in_service", "open"):
        return (bool(cells) and all(map(_is_state, cells))) or any(state_in_words(cell) is not None for cell in cells)
    if column.quantity == "switch":  # 1 might only say that there is one
        return bool(cells) and None not in map(state_in_words, cells)
    if column.quantity == "bus_type":
        kinds = [str(whole_number(cell) or cell) for cell in table.down(column)]
        as_matpower = set(kinds) <= set("123") and 0 < kinds.count("3") <= kinds.count("1")
        return as_matpower or any(map(names_a_substation, set(kinds)))
    return column.quantity == "bus" or (bool(cells) and sum(map(is_number, cells)) > len(cells) / 2)


def _is_state(cell: Value) -> bool:
    try:
        is_closed(cell, beside_nf=True)
    except ValueError:
        return False
    return True

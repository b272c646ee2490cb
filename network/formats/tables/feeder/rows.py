"""The rows of a feeder table as checked values."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from network.errors import InputError
from network.formats.document import Value
from network.formats.faults import listed, refuse
from network.formats.tables.cells import CellRow
from network.formats.tables.feeder.blocks import BUS_QUANTITIES, LOAD_QUANTITIES
from network.formats.tables.feeder.columns import Column, Table
from network.formats.tables.feeder.layout import TIES
from network.formats.tables.feeder.quantities import LINE_COLUMNS, STATUS, Chosen
from network.formats.tables.feeder.titles import key_of
from network.formats.tables.feeder.values import NOTHING, bus_of, is_closed, names_a_substation, power_factor_of
from network.formats.tables.numerals import is_number
from network.model import BusId

_LARGEST = 1e12  # keeps every later product finite
_TOTAL = re.compile(r"(?:grand )?(?:totals?|totais|totales|sum|s[ou]ma|summe|gesamt)\b|合计|总计", re.IGNORECASE)
_BUSES = ("from_bus", "to_bus", "bus")
_OPTIONAL = (*STATUS, "max_i_a", "b_us", "base_kv", *(name for name in BUS_QUANTITIES if name not in LOAD_QUANTITIES))


class Row(NamedTuple):
    place: str
    values: dict[str, Value]  # by quantity, in the unit of its name unless that is per unit; without empty cells
    under_ties: bool  # It stands below a heading that says so.
    cells: CellRow


def read_rows(table: Table, chosen: Chosen, known: Collection[BusId] = ()) -> list[Row]:
    """`known` are the buses of the lines, for a table of loads. Notes are added to the table's."""
    what = "branch" if "from_bus" in chosen else "bus"
    rows, skipped, footer = list(table.rows), [], []
    while rows and _is_footer(rows, chosen, table, known):
        footer.append(rows.pop().place)
    if what == "branch" and rows and _only_names_a_bus(rows[0], chosen):
        skipped.append(rows.pop(0).place)
    if not rows:
        raise InputError(f"{table.cells.origin}: has no {what}es under its header")
    ends = chosen.get("to_bus") or chosen["bus"]
    needed = {name: column for name, column in chosen.items() if name not in _spare_length(chosen)}
    reader, read, faults, under_ties = _CellReader(table, needed, rows), [], [], False
    width = max([at + 1 for at, title in enumerate(table.cells.header) if title] + [max(chosen.values()).at + 1])
    width = max(width, 0 if table.cells.header else len(rows[0].cells))
    fed = set[Value]()
    for row in rows:
        if _is_heading(row, known):
            skipped.append(row.place)
            under_ties = bool(TIES.search(str(row.filled[0])))
        elif fault := table.cells.overrun(row, width) or _cut_short(
            row, table, chosen, width, row.cell(ends.at) in fed
        ):
            faults.append(fault)
        else:
            read.append(Row(row.place, reader.values(row, faults, under_ties), under_ties, row))
            fed.add(row.cell(ends.at))
    refuse(table.cells.origin, faults)
    unmeasured = _add_lengths(read, _CellReader(table, chosen, rows)) if len(needed) < len(chosen) else []
    for places, remark in (
        (unmeasured, "the length is unclear or negative, so taken as unknown"),
        ([*skipped, *footer[::-1]], f"not a {what}, so not read"),
        (reader.unloaded, "P and Q are empty, so taken as no load"),
        (reader.unrated, "a rating of 0 is taken as no limit"),
        (reader.numerals.grouped, "read with a thousands separator, going by the table's other numbers"),
    ):
        table.notes += [f"{listed(places)}: {remark}"] if places else []
    return read


def _add_lengths(rows: Sequence[Row], reader: "_CellReader") -> list[str]:
    """Read apart, so that they have no say in how other numbers are spelt. Returns the places of those that fail."""
    failed = []
    for row in rows:
        try:
            row.values.update(reader.length(row.cells))
        except ValueError:
            failed.append(row.place)
    return failed


class _CellReader:
    def __init__(self, table: Table, chosen: Chosen, rows: Sequence[CellRow]) -> None:
        numeric = [column for name, column in chosen.items() if name not in (*_BUSES, *STATUS, "bus_type")]
        self.numerals = table.cells.numerals(row.cell(column.at) for row in rows for column in numeric)
        self.unloaded, self.unrated = list[str](), list[str]()
        self._chosen, self._powers = chosen, [name for name in LOAD_QUANTITIES if name in chosen]
        states = {str(row.cell(chosen[name].at)).upper() for name in STATUS if name in chosen for row in rows}
        self._beside_nf = not states.isdisjoint(("NF", "NC"))

    def values(self, row: CellRow, faults: list[str], is_tie: bool) -> dict[str, Value]:
        cells = {name: row.cell(column.at) for name, column in self._chosen.items()}
        amounts = [cells[name] for name in self._powers if name not in ("power_factor", "tan_phi")]
        is_blank = bool(amounts) and all(cell in NOTHING for cell in amounts)
        if all(cell in NOTHING for cell in amounts) or (len(amounts) == 1 and _is_zero(amounts[0])):
            cells = {name: cell for name, cell in cells.items() if name not in self._powers}
        values: dict[str, Value] = {}
        for name, cell in cells.items():
            if name not in _OPTIONAL or cell not in NOTHING:
                try:
                    values[name] = self._value(name, cell, self._chosen[name], row.place)
                except ValueError as error:
                    faults.append(f"{row.place}: {self._chosen[name].title or name}: {error}")
        if is_blank and not is_tie and all(values.get(name, True) for name in STATUS):
            self.unloaded.append(row.place)
        if abs(values.get("p_kw", 0)) > values.get("s_kva", math.inf):
            faults.append(f"{row.place}: its active power is above its apparent power")
        return values

    def length(self, row: CellRow) -> dict[str, Value]:
        column = self._chosen["length_km"]
        cell = row.cell(column.at)
        return {} if cell in NOTHING else {"length_km": self._value("length_km", cell, column, row.place)}

    def _value(self, name: str, cell: Value, column: Column, place: str) -> BusId | bool | float:
        if name in _BUSES:
            return bus_of(cell)
        if name in STATUS:
            return is_closed(cell, true_means_open=name == "open", beside_nf=self._beside_nf)
        if name == "bus_type":
            return (
                "substation"
                if names_a_substation(cell)
                else {"3": "substation", "2": "pv", "pv": "pv"}.get(str(bus_of(cell)).lower(), "")
            )
        factor = column.unit.factor if column.unit else 1
        if name == "power_factor":
            return power_factor_of(cell, self.numerals, factor)
        if name == "max_i_a" and str(cell).lower() == "inf":
            return math.inf
        value = self.numerals.read(cell)
        if abs(value) > _LARGEST:
            raise ValueError(f"{value:g} is too large")
        if name in ("r_ohm", "length_km", "max_i_a", "s_kva", "base_kv") and value < 0:
            raise ValueError(f"must be 0 or more, not {value:g}")
        if name == "max_i_a" and value == 0:
            self.unrated += [] if key_of(column.title).startswith("ratea") else [place]  # MATPOWER's way to say so
            return math.inf
        # Rounded so that 0.0404 MW is exactly 40.4 kW.
        return float(f"{value * factor:.15g}") if factor != 1 else value


def _spare_length(chosen: Chosen) -> tuple[str, ...]:
    """The length's quantity, unless impedances are given per length. The network is then the same without it."""
    return () if any(column.unit and column.unit.per_km for column in chosen.values()) else ("length_km",)


def _is_zero(cell: Value) -> bool:
    return bool(re.fullmatch("0([.,]0*)?", str(cell)))


def _cut_short(row: CellRow, table: Table, chosen: Chosen, width: int, is_tie: bool) -> str | None:
    """A line of text may end before its rating or its status, and a tie before its load."""
    lacking = [name for name, column in chosen.items() if column.at >= len(row.cells)]
    spared = (*_OPTIONAL, *_spare_length(chosen), *(LOAD_QUANTITIES if is_tie else ()))
    if not table.cells.sheet.delimiter or all(name in spared for name in lacking):
        return None
    whose = "header" if table.cells.header else "first row"
    return f"{row.place}: has only {len(row.cells)} of the {whose}'s {width} cells"


def _is_heading(row: CellRow, known: Collection[BusId]) -> bool:
    """Words alone on a line, such as "Tie lines"."""
    filled = row.filled
    return len(filled) == 1 and isinstance(filled[0], str) and not is_number(filled[0]) and filled[0] not in known


def _only_names_a_bus(row: CellRow, chosen: Chosen) -> bool:
    """Some tables start with a row for the substation, which has no sending end, impedance or load."""
    start, end, *values = (
        row.cell(chosen[name].at) for name in (*LINE_COLUMNS, "p_kw", "q_kvar", "s_kva") if name in chosen
    )
    return start in (*NOTHING, end) and all(cell in NOTHING or _is_zero(cell) for cell in values)


def _is_footer(rows: Sequence[CellRow], chosen: Mapping[str, Column], table: Table, known: Collection[BusId]) -> bool:
    """Whether the last row is a line of totals, or a remark."""
    row, filled = rows[-1], rows[-1].filled
    ends = [row.cell(chosen[name].at) for name in _BUSES if name in chosen]
    if len(ends) == 2 and not any(end in NOTHING for end in ends):
        return len(filled) == 2 and all(" " in str(end) for end in ends)  # a remark with a comma in it
    if ends[0] in known:
        return False
    first = str(next((cell for cell in filled if cell not in NOTHING), ""))
    if _TOTAL.match(first) or (" " in first and not row.has_number):
        return True
    if all(end in NOTHING for end in ends) and (load := chosen.get("p_kw") or chosen.get("s_kva")):
        cells = [cell for one in rows if is_number(cell := one.cell(load.at))]
        with suppress(ValueError):
            *parts, total = map(table.cells.numerals(cells).read, cells)
            return is_number(row.cell(load.at)) and math.isclose(sum(parts), total, rel_tol=1e-3)
    return False

"""The rows of a feeder table as checked values."""

import math
import re
import unicodedata
from itertools import zip_longest
from typing import Any, NamedTuple

from network.errors import InputError
from network.formats.document import Value
from network.formats.faults import listed, refuse
from network.formats.limits import check_size
from network.formats.tables.cells import CellRow, Cells
from network.formats.tables.feeder_columns import APPARENT_UNITS, REQUIRED, FeederColumn, find_columns, is_units_row
from network.formats.tables.numerals import Numerals
from network.formats.tables.workbook import UnsavedFormula
from network.model import BusId

_NOTHING = (None, "-", "–", "—", "--")
_NOT_A_NAME = re.compile(r"nan|null|none|n/a|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
_STATES = dict.fromkeys(("1", "1.0", "true", "yes", "closed", "on", "nc"), True)
_STATES |= dict.fromkeys(("0", "0.0", "false", "no", "open", "off"), False)
_LARGEST = 1e12  # keeps every later product finite


class FeederRow(NamedTuple):
    """A branch, and the load at its receiving end."""

    place: str
    from_bus: BusId
    to_bus: BusId
    z_ohm: complex
    s_kva: complex
    max_i_a: float
    max_s_kva: float
    in_service: bool


def read_feeder_rows(table: Cells) -> tuple[list[FeederRow], list[str]]:
    """The table's rows, and notes on what was assumed or not read."""
    titles, rows = table.header, list(table.rows)
    if rows and is_units_row(rows[0].cells):
        titles = [f"{title or ''} {unit or ''}".strip(" -") for title, unit in zip_longest(titles, rows.pop(0).cells)]
    columns, notes = find_columns(titles, f"{table.origin}: {table.header_place}")
    footer = []
    while rows and _is_footer(rows[-1], columns):
        footer.append(rows.pop().place)
    skipped = [rows.pop(0).place] if rows and _only_names_a_bus(rows[0], columns) else []
    if not rows:
        raise InputError(f"{table.origin}: has no branches under its header")
    receiving = {cell for row in rows for cell in row.cells[columns["to_bus"].at :][:1]}
    check_size(table.origin, len(receiving), len(rows))  # before the slow part, reading the numbers
    numeric = [column.at for name, column in columns.items() if name not in ("from_bus", "to_bus", "in_service")]
    numerals, last = table.numerals(numeric), max(column.at for column in columns.values())
    width = max(index for index, title in enumerate(titles) if title) + 1
    feeder_rows, faults, unloaded = [], [], []
    for row in rows:
        if table.delimiter and any(row.cells[width:]):
            hint = "; with decimal commas, separate the cells by semicolons" if table.delimiter == "," else ""
            faults.append(f"{row.place}: has more cells than the header's {width}{hint}")
        elif len(row.cells) <= last and (len(row.cells) < last or "max_i_a" not in columns):
            faults.append(f"{row.place}: has only {len(row.cells)} of the header's {width} cells")
        else:
            cells = {name: row.cell(column.at) for name, column in columns.items()}
            if cells["p_kw"] in _NOTHING and cells["q_kvar"] in _NOTHING:
                cells |= {"p_kw": 0, "q_kvar": 0}
                unloaded.append(row.place)
            values = {}
            for name, cell in cells.items():
                try:
                    values[name] = _value(name, cell, columns[name], numerals)
                except ValueError as error:
                    faults.append(f"{row.place}: {columns[name].title}: {error}")
            if not faults:
                feeder_rows.append(_feeder_row(row.place, values, columns))
    refuse(table.origin, faults)
    for places, remark in (
        ([*skipped, *footer[::-1]], "not a branch, so not read"),
        (unloaded, "P and Q are empty, so taken as no load"),
        (numerals.grouped, "read with a thousands separator, going by the table's other numbers"),
    ):
        notes += [f"{listed(places)}: {remark}"] if places else []
    return feeder_rows, notes


def _only_names_a_bus(row: CellRow, columns: dict[str, FeederColumn]) -> bool:
    """Some tables start with a row for the substation, which has no sending end, impedance or load."""
    start, end, *values = (row.cell(columns[name].at) for name in REQUIRED)
    empty = (cell in _NOTHING or re.fullmatch("0([.,]0*)?", str(cell)) for cell in values)
    return start in (*_NOTHING, end) and all(empty)


def _is_footer(row: CellRow, columns: dict[str, FeederColumn]) -> bool:
    """A line of totals, or a remark, below the table."""
    filled = [cell for cell in row.cells if cell is not None]
    ends = [row.cells[at] for name in ("from_bus", "to_bus") if (at := columns[name].at) < len(row.cells)]
    if len(ends) == 2 and None not in ends:
        return len(filled) == 2 and all(" " in str(end) for end in ends)  # a remark with a comma in it
    first = str(filled[0])
    return bool(re.match(r"(grand )?(totals?|sum)\b", first, re.IGNORECASE)) or (len(filled) == 1 and " " in first)


def _value(name: str, cell: Value, column: FeederColumn, numerals: Numerals) -> BusId | bool | float:
    if name in ("from_bus", "to_bus"):
        return _bus(cell)
    if name == "in_service":
        if (state := _STATES.get(str(cell).lower())) is None:
            raise ValueError(f"must be 1 or 0 (or closed or open), not {str(cell or '')[:40]!r}")
        return state
    if name == "max_i_a" and (cell in _NOTHING or str(cell).lower() == "inf"):
        return math.inf
    value = numerals.read(cell)
    if abs(value) > _LARGEST:
        raise ValueError(f"{value:g} is too large")
    if name == "max_i_a" and value <= 0:
        raise ValueError(f"must be above 0, not {value:g}; leave it empty for no limit")
    if name in ("r_ohm", "length_km") and value < 0:
        raise ValueError(f"must be 0 or more, not {value:g}")
    # Rounded so that 0.0404 MW is exactly 40.4 kW.
    return float(f"{value * column.factor:.15g}") if column.factor != 1 else value


def _bus(cell: Value) -> BusId:
    if cell in _NOTHING:
        raise ValueError("is empty; it must name a bus")
    text = " ".join(unicodedata.normalize("NFC", str(cell)).split())
    if (
        isinstance(cell, bool | UnsavedFormula)
        or not isinstance(cell, str | int | float)
        or _NOT_A_NAME.fullmatch(text)
    ):
        raise ValueError(f"must name a bus, not {text[:40]!r}")
    whole = re.fullmatch(r"(0|-?[1-9][0-9]{0,17})([.,]00?)?", text)
    return int(whole[1]) if whole else text


def _feeder_row(place: str, values: dict[str, Any], columns: dict[str, FeederColumn]) -> FeederRow:
    r, x = (values[n] * (values["length_km"] if columns[n].unit.endswith("km") else 1) for n in ("r_ohm", "x_ohm"))
    rating = values.get("max_i_a", math.inf)
    apparent = "max_i_a" in columns and columns["max_i_a"].unit in APPARENT_UNITS
    return FeederRow(
        place,
        values["from_bus"],
        values["to_bus"],
        complex(r, x),
        complex(values["p_kw"], values["q_kvar"]),
        math.inf if apparent else rating,
        rating if apparent else math.inf,
        values.get("in_service", True),
    )

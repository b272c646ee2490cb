"""Finding the lines and the loads among the tables of one or two files."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from network.errors import InputError
from network.formats.faults import listed
from network.formats.limits import check_size
from network.formats.tables.cells import CellRow, Sheet, named_sheet
from network.formats.tables.feeder.blocks import BUS_QUANTITIES, blocks
from network.formats.tables.feeder.columns import Column, Table, interpret
from network.formats.tables.feeder.options import Columns, TableOptions, option
from network.formats.tables.feeder.titles import key_of
from network.formats.tables.feeder.values import NOTHING, bus_of
from network.model import BusId

TIES = re.compile(r"\bties?\b|tie.?lines?|normally.open|interliga|enlace|kuppel|联络", re.IGNORECASE)
_GENERATION = re.compile(
    r"(?:dg|der|pv|gd|gens?)\d*(?:data)?|.*(?:generat|gerac|gerador|generac|solar|erzeug|电源|发电).*"
)
_CAPACITORS = re.compile(r"(?:caps?|cb|shunts?|banks?)\d*(?:data)?|.*(?:capacitor|condensador|kondensator|电容).*")
_LINE_ENDS = ("from_bus", "to_bus")
_LOADS = ("p_kw", "s_kva")


class Layout(NamedTuple):
    lines: Table  # with loads at each row's `to_bus`, if it has such columns
    ties: list[Table]  # further lines, under a title that calls them ties
    buses: list[Table]  # loads, capacitors, generation or coordinates, by a column of buses
    notes: list[str]


def find_layout(sheets: Sequence[Sheet], load_sheets: Sequence[Sheet] | None, options: TableOptions) -> Layout:
    """`load_sheets` are those of the file of loads, if there is one."""
    load_sheet = None
    if options.load_sheet is not None:
        load_sheet = named_sheet(load_sheets or sheets, options.load_sheet, "load_sheet")
    if options.sheet is not None:
        line_sheets = [named_sheet(sheets, options.sheet, "sheet")]
    else:
        line_sheets = [sheet for sheet in sheets if sheet is not load_sheet] or list(sheets)
    tables = _tables(line_sheets, options.columns, "columns", "sheet", _LINE_ENDS)
    lines, ties = _lines(tables)
    home, notes = lines.cells.sheet, list[str]()
    home.check_length()
    if not _is_lines(lines):
        return Layout(lines, [], [], [])
    receiving = set(lines.down(lines.find("to_bus")[0]))
    check_size(home.origin, len(receiving), 0)  # before the slow parts
    lines, beside = _side_by_side(lines)

    others = [sheet for sheet in sheets if sheet is not home]
    told = load_sheets or load_sheet or options.load_columns
    if told:
        wanted = [load_sheet] if load_sheet else load_sheets or others or [home]
        found = _tables(wanted, options.load_columns, "load_columns", "load_sheet", ("bus",))
        found = [(_side_by_side(table)[1] or table) if _has_ends(table) else table for table in found]
        if wanted == [home] and len(found) == 1:  # side by side
            taken = {column.at for column in found[0].columns if column.quantity}
            lines = _kept(replace(lines, columns=[column for column in lines.columns if column.at not in taken]))
            found = [_kept(found[0])]
        buses = _bus_tables(found) or found[:1]
        lines = _without_loads(lines, notes, quiet=wanted == [home])
    else:
        near = [table for table in tables if table.cells.sheet is home and not _has_ends(table)]
        apart = [table for sheet in others for table in _tables([sheet], None, "load_columns", "", ())]
        buses = _bus_tables([*([beside] if beside else []), *near])
        elsewhere = _bus_tables([table for table in apart if not _has_ends(table)])
        ties += [table for table in apart if _are_ties(table) and options.sheet is not None]
        if lines.find(*_LOADS) or any(table.find(*_LOADS) for table in buses):
            buses += [table for table in elsewhere if not table.find(*_LOADS) and options.sheet is None]
        else:
            buses += elsewhere
    _only_one_has_loads([lines, *buses])
    for table in (*ties, *buses):
        table.cells.sheet.check_length()
    used = {id(table.cells.sheet) for table in (lines, *ties, *buses)}
    if unread := [
        sheet.name for sheet in (*sheets, *(load_sheets or ())) if id(sheet) not in used and _has_data(sheet)
    ]:
        notes += [f"sheets not read: {listed(unread)}"] if options.sheet is None and options.load_sheet is None else []
    return Layout(lines, ties, buses, notes)


def _has_data(sheet: Sheet) -> bool:
    return sum(row.has_number for row in sheet.rows[:20]) > 1


def _tables(
    sheets: Sequence[Sheet], named: Columns | None, key: str, chooser: str, wanted: Sequence[str]
) -> list[Table]:
    """The user's names apply to the tables in which they are found; if there are none, that is the fault."""
    if isinstance(named, Sequence) and len(filled := [sheet for sheet in sheets if _has_data(sheet)] or sheets) > 1:
        names = listed(sheet.name for sheet in filled)
        raise InputError(f"{sheets[0].path}: {key} could be those of sheets {names}; choose one with {option(chooser)}")
    tables, refusals = [], []
    for sheet in filled if isinstance(named, Sequence) else sheets:
        for cells in blocks(sheet, named, key):
            try:
                tables.append(interpret(cells, named, key))
            except InputError as refusal:
                refusals.append(refusal)
                tables += [table for table in [interpret(cells, None, key)] if not table.find(*wanted)]
    if refusals and not any(column.settled for table in tables for column in table.columns):
        raise min(refusals, key=lambda refusal: len(refusal.faults))
    if not tables and wanted:
        sheets[0].check_length()
    return tables


def _has_ends(table: Table) -> bool:
    return all(table.find(quantity) for quantity in _LINE_ENDS)


def _is_lines(table: Table) -> bool:
    return all(table.find(quantity) for quantity in (*_LINE_ENDS, "r_ohm", "x_ohm"))


def _are_ties(table: Table) -> bool:
    titles = [*(row.texts[0] for row in table.cells.above[-1:]), table.cells.sheet.name or ""]
    return _is_lines(table) and not table.find(*_LOADS) and any(TIES.search(title) for title in titles)


def _lines(tables: list[Table]) -> tuple[Table, list[Table]]:
    """Without any, the table that comes nearest, so that its faults are told."""
    found = [table for table in tables if _is_lines(table)]
    ties = [table for table in found if _are_ties(table)]
    if not (found := [table for table in found if table not in ties]):
        return max(tables, key=lambda table: (_is_lines(table), len(table.find(*_LINE_ENDS, "r_ohm", *_LOADS)))), []
    # Lines without loads, and with none to be had, are no rival to a whole table.
    loads_apart = any(table.find(*_LOADS) and not _has_ends(table) for table in tables)
    if not loads_apart and len(whole := [table for table in found if table.find(*_LOADS)]) == 1:
        found = whole if len({id(table.cells.sheet) for table in found}) == len(found) else found
    if len(found) > 1:
        raise _ambiguous(found, "such a table", "sheet")
    return found[0], ties


def _only_one_has_loads(tables: list[Table]) -> None:
    if len(found := [table for table in tables if table.find(*_LOADS)]) > 1:
        raise _ambiguous(found, "loads", "load_sheet")


def _ambiguous(tables: list[Table], what: str, key: str) -> InputError:
    first, names = tables[0].cells.sheet, [table.cells.sheet.name or "" for table in tables]
    if len(set(names)) < len(names):
        places = " and ".join(table.cells.header_place for table in tables[:8])
        return InputError(f"{first.origin}: the tables at {places} each hold {what}; keep one on the sheet")
    return InputError(f"{first.path}: sheets {' and '.join(names[:8])} each hold {what}; choose one with {option(key)}")


def _bus_tables(tables: Sequence[Table]) -> list[Table]:
    """Those that give something by bus. Under the name of generators or capacitors, P and Q are theirs."""
    found = [table for table in tables if table.find("bus") and table.find(*BUS_QUANTITIES) and not _has_ends(table)]
    for table in found:
        titles = [
            key_of(title) for title in (table.cells.sheet.name or "", *(row.texts[0] for row in table.cells.above[-1:]))
        ]
        for pattern, renamed, what in (
            (_GENERATION, {"p_kw": "generation_kw", "q_kvar": "generation_kvar"}, "generation"),
            (_CAPACITORS, {"q_kvar": "capacitor_kvar"}, "installed capacitors"),
        ):
            columns = [column for column in table.find(*renamed) if not column.settled]
            named = any(pattern.fullmatch(title) and not re.search("load|carga|last|负荷", title) for title in titles)
            if (
                named
                and columns
                and not table.find(*renamed.values())
                and len(table.find(*_LOADS)) <= ("p_kw" in renamed)
            ):
                for column in columns:
                    table.put(column, quantity=renamed[column.quantity or ""])
                table.notes.append(f"taken as {what}, going by its name")
    return found


def _without_loads(lines: Table, notes: list[str], *, quiet: bool) -> Table:
    columns = lines.find("p_kw", "q_kvar", "s_kva", "power_factor", "tan_phi")
    if columns and not quiet:
        notes.append(
            f"the lines' columns {listed(repr(one.title) for one in columns)} are not read, as loads are given apart"
        )
    for column in columns:
        lines.put(column, quantity=None, settled=True)
    return lines


def _side_by_side(table: Table) -> tuple[Table, Table | None]:
    """The lines, and the table beside them if that has a column of buses of its own."""
    if not _is_lines(table) or (key := _bus_column(table)) is None:
        for column in table.find("bus") if _has_ends(table) else []:
            table.put(column, quantity=None)
        return table, None
    start = table.find("from_bus")[0].at
    edge = min if key.at > start else max
    edge_at = edge(column.at for column in (key, *table.find(*BUS_QUANTITIES)))

    def is_theirs(column: Column) -> bool:
        if column.at == key.at or column.quantity in BUS_QUANTITIES:
            return True
        beyond = column.at > edge_at if key.at > start else column.at < edge_at
        return beyond and column.quantity in (None, "base_kv")

    theirs = [
        key._replace(quantity="bus", loose=False) if one.at == key.at else one
        for one in table.columns
        if is_theirs(one)
    ]
    ours = [
        one._replace(quantity=None) if one.quantity == "bus" else one for one in table.columns if not is_theirs(one)
    ]
    lines, buses = replace(table, columns=ours), replace(table, columns=theirs, notes=[])
    return _kept(lines), _kept(buses)


def _kept(table: Table) -> Table:
    """With only the cells that it reads, in the rows that have any."""
    own = {column.at for column in table.columns if column.quantity}
    width = max(own, default=0) + 1
    rows = [CellRow(row.place, [row.cell(at) if at in own else None for at in range(width)]) for row in table.rows]
    return replace(table, rows=[row for row in rows if any(cell not in NOTHING for cell in row.cells)])


def _bus_column(table: Table) -> Column | None:
    """The column that says where the loads are, if it is not `to_bus`."""
    if not (values := table.find(*BUS_QUANTITIES)):
        return None
    if named := [column for column in table.find("bus") if column.settled]:
        return named[0]
    first, last = (values[at].at for at in (0, -1))
    first = min(first, *(column.at for column in table.find(*_LOADS))) if table.find(*_LOADS) else first
    near = [*_run(table, first, -1), *table.columns[first:last], *_run(table, last, 1)[:1]]
    near = [column for column in near if column.quantity in (None, "bus") and not column.settled]
    if not (near or table.find("bus")):
        return None
    to_bus = table.find("to_bus")[0]
    rows = [row for row in table.rows if row.has_number and any(row.cell(one.at) not in NOTHING for one in values)]
    ends = _buses(table.rows, to_bus) | _buses(table.rows, table.find("from_bus")[0])
    for column in [*near, *(one for one in table.find("bus") if one not in near)]:
        own = _buses(rows, column)
        if not own or all(_bus(row, column) in (None, _bus(row, to_bus)) for row in rows):
            continue
        plain = column.quantity == "bus" and not column.loose
        longer = any(row.cell(to_bus.at) in NOTHING and _bus(row, column) in ends for row in rows)
        if plain and (column in near or longer):
            return column
        if plain:
            table.notes.append(
                f"loads are put at each row's to_bus; if they belong at {column.title!r},"
                f" name it bus in {option('columns')}"
            )
        elif column in near and column.at < first and len(own - ends) <= 1 and len(own) > max(1, 0.8 * len(rows) - 1):
            title = repr(column.title) if column.title else str(column.at + 1)
            if longer or _is_set_apart(table, column):
                table.notes.append(f"column {title} is taken as the bus of the loads beside it")
                return column
            if column.quantity == "bus" or not column.title or own <= ends:
                raise InputError(
                    f"{table.place}: column {title} could be the bus of the loads beside it;"
                    f" name it bus in {option('columns')}, or - if they are at each row's to_bus"
                )
    return None


def _run(table: Table, start: int, step: int) -> list[Column]:
    """The columns next to `start`, up to an empty one or one of the lines."""
    found = []
    for column in table.columns[start + 1 :] if step > 0 else table.columns[:start][::-1]:
        if column.quantity not in (None, "bus", "base_kv") or not (column.title or table.down(column)):
            break
        found.append(column)
    return found


def _is_set_apart(table: Table, column: Column) -> bool:
    """Whether an empty column parts it from the lines."""
    low, high = sorted((column.at, table.find("r_ohm")[0].at))
    return any(not (one.title or table.down(one)) for one in table.columns[low:high])


def _bus(row: CellRow, column: Column) -> BusId | None:
    with suppress(ValueError):
        return bus_of(row.cell(column.at))
    return None


def _buses(rows: Sequence[CellRow], column: Column) -> set[BusId]:
    return {bus for row in rows if (bus := _bus(row, column)) is not None}

"""From the sheets of one or two files to a network, with what was understood and what was guessed."""

import re
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.limits import check_size
from network.formats.plausibility import drops_too_little, unit_warnings
from network.formats.supply import supplied_part
from network.formats.tables.cells import Sheet
from network.formats.tables.feeder.assemble import assemble
from network.formats.tables.feeder.columns import Table, is_matpower
from network.formats.tables.feeder.elements import AtBus, Base, Line, at_buses, lines_of
from network.formats.tables.feeder.layout import Layout, find_layout
from network.formats.tables.feeder.loops import loop_notes
from network.formats.tables.feeder.options import TableOptions, option
from network.formats.tables.feeder.quantities import STATUS, Chosen, choose, reading
from network.formats.tables.feeder.rows import Row, read_rows
from network.formats.tables.feeder.substation import Graph
from network.formats.tables.feeder.titles import key_of
from network.formats.tables.feeder.values import state_in_words
from network.model import BusId, Network

_CONTENTS = {
    "p_kw": "loads",
    "s_kva": "loads",
    "generation_kw": "generation",
    "capacitor_kvar": "capacitors",
    "x": "coordinates",
}


class _Read(NamedTuple):
    table: Table
    chosen: Chosen
    rows: list[Row]

    @property
    def has_loads(self) -> bool:
        return "p_kw" in self.chosen or "s_kva" in self.chosen

    @property
    def has_status(self) -> bool:
        return not self.chosen.keys().isdisjoint(STATUS)

    @property
    def content(self) -> str:
        return (
            ", ".join(
                dict.fromkeys(what for name, what in ({"from_bus": "lines"} | _CONTENTS).items() if name in self.chosen)
            )
            or "buses"
        )


def read_feeder(
    name: str,
    sheets: Sequence[Sheet],
    load_sheets: Sequence[Sheet] | None,
    base_kv: float | None,
    options: TableOptions,
) -> Network:
    """Buses and branches are sorted, so the order of the rows changes nothing."""
    layout = find_layout(sheets, load_sheets, options)
    network = _network(name, layout, base_kv, options, mega=False)
    # MATPOWER's Pd is in MW, but many keep kW under that title. Only one of the two gives a plausible feeder.
    loads = [column for table in (layout.lines, *layout.buses) for column in table.find("p_kw")]
    if any(key_of(column.title) == "pd" and not column.unit for column in loads) and drops_too_little(network):
        if options.base_mva is None and is_matpower(layout.lines) and not layout.lines.find("r_ohm")[0].unit:
            raise InputError(
                f"{layout.lines.place}: its titles and its loads look like MATPOWER's, whose r and x are per unit;"
                f" give their base with {option('base_mva')}, or their unit with {option('columns')}"
            )
        network = _network(name, layout, base_kv, options, mega=True)
    return replace(network, notes=(*network.notes, *unit_warnings(network, typed=True)))


def _network(name: str, layout: Layout, base_kv: float | None, options: TableOptions, *, mega: bool) -> Network:
    def read(table: Table, *, lines: bool, loads: bool, known: Collection[BusId] = ()) -> _Read:
        table = replace(table, columns=copy(table.columns), notes=copy(table.notes))
        chosen = choose(table, options.base_mva, lines=lines, loads=loads, mega=mega)
        return _Read(table, chosen, read_rows(table, chosen, known))

    apart = [table for table in layout.buses if table.find("p_kw", "s_kva")]
    told = any(key.startswith("load") for key in options.given)
    main = read(layout.lines, lines=True, loads=not (apart or told))
    origin = main.table.cells.origin
    ties = [read(table, lines=True, loads=False) for table in layout.ties]
    ends = {row.values[end] for one in (main, *ties) for row in one.rows for end in ("from_bus", "to_bus")}
    check_size(origin, len(ends), sum(len(one.rows) for one in (main, *ties)))
    by_bus = [read(table, lines=False, loads=told and not apart, known=ends) for table in layout.buses]
    tables, notes = [main, *ties, *by_bus], list(layout.notes)
    base = Base(_rated_voltage(tables, base_kv, notes) or 1, options.base_mva)

    lines = lines_of(main.rows, main.chosen, base)
    lines += [line for one in ties for line in lines_of(one.rows, one.chosen, base, ties=True)]
    refuse(
        origin, [f"{line.place}: {line.name} joins a bus to itself" for line in lines if line.from_bus == line.to_bus]
    )
    graph = Graph(lines, sorted(ends, key=_natural), origin)
    own = at_buses(main.rows, main.chosen, base)
    others = [entry for one in by_bus for entry in _placed(at_buses(one.rows, one.chosen, base), one.table, ends)]
    if options.substations:
        substations = graph.named(options.substations)
    else:
        substations = [graph.by_direction()] if main.has_loads else graph.by_evidence(others)
    graph.check(substations, directed=main.has_loads, told=bool(options.substations))
    if main.has_loads:
        turned = graph.turned(substations)
        own = [entry._replace(bus=turned.get(entry.place, entry.bus)) for entry in own]
        graph.note_backward_loads(substations, turned)
        notes += _doubled_loads(lines, turned, origin)
    if not _rated_voltage(tables, base_kv, []):
        raise InputError(
            f"{origin}: a feeder table needs its line-to-line voltage: give base_kv in the study, or --base-kv"
        )

    notes = [*_table_notes(tables), *notes, *graph.notes, *_guesses(tables, [*own, *others], graph.buses, options)]
    notes += loop_notes(lines, substations, None if main.has_status else _way_to_open(main))
    network = assemble(name, lines, [*own, *others], graph.node, substations, base.kv)
    readings = tuple(reading(one.table, one.chosen, one.content) for one in tables)
    return supplied_part(replace(network, notes=tuple(notes), readings=readings), origin)


def _natural(bus: BusId) -> tuple[object, ...]:
    """Numbers first; then names, with B2 before B10."""
    if isinstance(bus, int):
        return 0, bus
    return 1, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), bus.casefold()), bus


def _rated_voltage(tables: Sequence[_Read], base_kv: float | None, notes: list[str]) -> float | None:
    stated = sorted({kv for one in tables for row in one.rows if (kv := row.values.get("base_kv"))})
    shown = listed(f"{kv:g}" for kv in stated)
    if base_kv is None and len(stated) > 1:
        raise InputError(
            f"{tables[0].table.cells.origin}: has several voltage levels ({shown} kV), but a feeder table has one;"
            f" give {option('base_kv')} if all impedances refer to it, or use a pandapower net or a MATPOWER case"
        )
    if base_kv is not None and stated not in ([], [base_kv]):
        notes.append(f"the table states {shown} kV, but all of it is taken to be at base_kv, {base_kv:g} kV")
    return base_kv or next(iter(stated), None)


def _placed(entries: list[AtBus], table: Table, ends: Collection[BusId]) -> list[AtBus]:
    """Those at buses of the lines. Nothing may be lost with the others."""
    spelt, strays = (
        {str(bus).casefold().lstrip("0"): bus for bus in ends},
        [one for one in entries if one.bus not in ends],
    )
    faults = [
        f"{one.place}: bus {one.bus} is in no branch" + ("" if twin is None else f"; did you mean bus {twin}?")
        for one in strays
        for twin in [spelt.get(str(one.bus).casefold().lstrip("0"))]
        if one.load_kva or one.generation_kva or one.shunt_kva
    ]
    refuse(table.cells.origin, faults)
    table.notes += [f"in no branch and without a load, so left out: bus {listed(one.bus for one in strays)}"] * bool(
        strays
    )
    return [one for one in entries if one.bus in ends]


def _doubled_loads(lines: Sequence[Line], turned: Collection[str], origin: str) -> list[str]:
    """Papers often repeat a bus's load on the row of a tie that ends there."""
    first: dict[BusId, Line] = {}
    again = [
        (line, twin)
        for line in lines
        if line.s_kva and line.place not in turned and (twin := first.setdefault(line.to_bus, line)) is not line
    ]
    refuse(
        origin,
        [
            f"{line.place}: bus {line.to_bus} already has a load on {twin.place}, and this one is the same;"
            " if it only repeats that one, give it a load of 0, or else put their sum on one row"
            for line, twin in again
            if line.s_kva == twin.s_kva
        ],
    )
    places = [f"bus {line.to_bus} ({twin.place} and {line.place})" for line, twin in again]
    return [f"loads on several rows are added up, unless a row is reversed: {listed(places, 3)}"] if places else []


def _table_notes(tables: Sequence[_Read]) -> Iterator[str]:
    """Where there are several sheets or files, each note says of which it is."""
    several = len({one.table.cells.origin for one in tables}) > 1
    for one in tables:
        yield from (f"{one.table.cells.sheet.source}: {note}" if several else note for note in one.table.notes)


def _guesses(
    tables: Sequence[_Read], entries: Sequence[AtBus], buses: Sequence[BusId], options: TableOptions
) -> Iterator[str]:
    main = tables[0]
    if (encoding := main.table.cells.sheet.guessed_encoding) and (
        accented := [bus for bus in buses if not str(bus).isascii()]
    ):
        yield f"not UTF-8, so read as {encoding}; save it as UTF-8 if these look wrong: {listed(accented)}"
    for one in (one for one in tables if "from_bus" in one.chosen):
        unstated = [row for row in one.rows if row.values.keys().isdisjoint(STATUS)]
        states = {row.values.get(name) for row in one.rows for name in STATUS}
        if ties := [row.place for row in unstated if row.under_ties or one is not main]:
            yield f"{listed(ties)}: listed as ties, so taken as open; a column Status can close them"
        elif unstated and True in states and False not in states:
            yield f"{listed(row.place for row in unstated)}: the status is empty, so taken as closed"
    if held := [one.bus for one in entries if one.kind == "pv"]:
        yield f"bus {listed(held)}: of a type that holds its voltage, but a feeder table gives fixed P and Q"
    if reactors := [one.bus for one in entries if one.shunt_kva.imag < 0]:
        yield f"bus {listed(reactors)}: a negative capacitor is taken as a reactor"
    if leading := [row.place for one in tables for row in one.rows if row.values.get("power_factor", 0) < 0]:
        yield f"{listed(leading)}: the power factor is taken as leading"
    if any({"p_kw", "s_kva"} <= one.chosen.keys() for one in tables):
        yield "the loads' reactive power is taken from their kW and kVA, as lagging"
    if options.base_mva is not None and not any(c.unit and c.unit.based for one in tables for c in one.chosen.values()):
        yield "base_mva is not used, since no column is read per unit"


def _way_to_open(main: _Read) -> str:
    for column in (column for column in main.table.columns if column.quantity is None and column.title):
        if False in map(state_in_words, set(main.table.down(column))):
            named = f"in_service = {column.title!r} in {option('columns')}"
            return f"add a column Status; or, since {column.title!r} calls some open, give {named}"
    return "add a column Status that says open"

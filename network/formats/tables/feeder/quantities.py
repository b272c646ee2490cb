"""One column for each quantity of a table, each with its unit: what is missing, doubled, assumed or left unread."""

import re
from collections.abc import Iterator, Mapping

from network.errors import suggestion
from network.formats.faults import listed, refuse
from network.formats.tables.feeder import units
from network.formats.tables.feeder.blocks import BUS_QUANTITIES
from network.formats.tables.feeder.columns import Column, Table, is_matpower
from network.formats.tables.feeder.options import option
from network.formats.tables.feeder.titles import QUANTITIES, is_descriptive, key_of
from network.formats.tables.feeder.units import Unit
from network.formats.tables.numerals import is_number
from network.model.reading import NOT_READ, TableReading

Chosen = dict[str, Column]
LINE_COLUMNS = ("from_bus", "to_bus", "r_ohm", "x_ohm")
STATUS = ("in_service", "open", "switch")
_PER_LENGTH = ("r_ohm", "x_ohm", "b_us")
_AT_A_BUS = ("bus", *BUS_QUANTITIES, "base_kv", "in_service")
_IN_MEGA_FOR_MATPOWER = ("ratea", "bs", "gs")
# MATPOWER's columns for what a feeder table cannot hold, with the values at which they change nothing.
_IDLE = {"ratio": (0, 1), "tap": (0, 1), "angle": (0,), "shift": (0,), "vm": (1,)}
_EXAMPLE = "-,from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar"
_NAMED_UNIT = {"r_ohm": "ohm", "x_ohm": "ohm", "max_i_a": "a"}


def choose(table: Table, base_mva: float | None, *, lines: bool, loads: bool, mega: bool = False) -> Chosen:
    """`lines` and `loads` say what it must give. With `mega`, powers without a unit are in MW and Mvar."""
    faults: list[str] = []
    for column in [one for one in table.columns if one.quantity and not lines and one.quantity not in _AT_A_BUS]:
        table.put(column, quantity=None)
    chosen = {name: _best(table, found, faults) for name in QUANTITIES if (found := table.find(name))}
    _drop_repeats(table, chosen)
    faults += _missing(table, chosen, lines=lines, loads=loads)
    impedances = [chosen[name].unit for name in _PER_LENGTH if name in chosen]
    if any(unit and unit.per_km for unit in impedances):
        if "length_km" not in chosen or not chosen["length_km"].unit:
            faults.append("impedances per km need a column length_km or length_m, or one in feet or miles")
    elif length := chosen.get("length_km"):
        if not length.unit:  # Only reconductoring needs lengths, so this is no fault.
            table.put(chosen.pop("length_km"), quantity=None, settled=True)
        if None in impedances[:2]:
            faults.append(f"beside {length.title!r}, R and X could be totals or per km; name their unit: ohm or ohm/km")
    bare = {name: column for name, column in chosen.items() if QUANTITIES[name].units and column.unit is None}
    for name, column in bare.items():
        if name == "max_i_a" and re.search("capacity|capacidad|smax|maxs|limit|容量", key_of(column.title)):
            faults += (
                []
                if "current" in key_of(column.title)
                else [f"column {column.title!r} needs its unit: A, kA, kVA or MVA"]
            )
        chosen[name] = column._replace(unit=_assumed(column, base_mva, mega))
        table.put(column, unit=chosen[name].unit)
    if based := [column for column in chosen.values() if column.unit and column.unit.based and base_mva is None]:
        if [column.quantity for column in based] == ["b_us"]:
            table.put(chosen.pop("b_us"), quantity=None, settled=not any(_values(table, based[0])))
        else:
            faults += [
                f"column {one.title or one.at + 1!r} is per unit; give its base with {option('base_mva')}"
                for one in based
            ]
    faults += _transformers(table)
    refuse(table.place, faults)
    said = [
        f"{one.title} as {_name(chosen[name])}"
        for name, one in bare.items()
        if name in chosen and name != "power_factor"
    ]
    table.notes += [*_unread(table), *([f"columns without a unit: read {', '.join(said)}"] if said else [])]
    return chosen


def reading(table: Table, chosen: Mapping[str, Column], content: str) -> TableReading:
    def meaning(column: Column) -> str:
        if column.quantity is None or chosen.get(column.quantity) != column:
            return NOT_READ
        return QUANTITIES[column.quantity].meaning + (
            f", {column.unit.shown}" if column.unit and column.unit.shown else ""
        )

    shown = [column for column in table.columns if column.title or column.quantity or _is_filled(table, column)]
    columns = tuple((column.title or f"column {column.at + 1}", meaning(column)) for column in shown)
    return TableReading(content, table.cells.sheet.source, columns)


def _is_filled(table: Table, column: Column) -> bool:
    return any(row.cell(column.at) is not None for row in table.rows)


def _best(table: Table, found: list[Column], faults: list[str]) -> Column:
    """Totals come before values per length, and those before per unit, which all say the same."""

    def rank(column: Column) -> tuple[bool, ...]:
        unit = column.unit or Unit("")
        return (
            not column.settled,
            column.loose,
            unit.based,
            unit.per_km,
            column.loose and "name" in key_of(column.title),
        )

    best, *others = sorted(found, key=rank)
    for other in others:
        if (
            rank(other) == rank(best)
            and not best.loose
            and (best.quantity != "bus" or table.down(best) != table.down(other))
        ):
            fix = f"keep one, or choose it with {option(table.option)}"
            faults.append(f"columns {best.title!r} and {other.title!r} both give {best.quantity}; {fix}")
        table.put(other, quantity=None, settled=not other.loose)
    return best


def _drop_repeats(table: Table, chosen: Chosen) -> None:
    """P and Q say all; and one column gives the status."""
    ways = [
        ("p_kw", "q_kvar"),
        ("p_kw", "power_factor"),
        ("p_kw", "tan_phi"),
        ("s_kva", "power_factor"),
        ("p_kw", "s_kva"),
    ]
    way = next((pair for pair in ways if all(name in chosen for name in pair)), None)
    spare = {name for pair in ways for name in pair if name in chosen} - set(way) if way else set()
    for name in spare:
        table.put(chosen.pop(name), quantity=None, settled=True)
    status = sorted((chosen[name] for name in STATUS if name in chosen), key=lambda one: (not one.settled, one.loose))
    for column in status[1:]:
        table.put(chosen.pop(column.quantity or ""), quantity=None)


def _missing(table: Table, chosen: Chosen, *, lines: bool, loads: bool) -> Iterator[str]:
    missing = [name for name in (LINE_COLUMNS if lines else ("bus",)) if name not in chosen]
    powers = [name for name in ("p_kw", "q_kvar", "s_kva", "power_factor", "tan_phi") if name in chosen]
    unknown = [
        repr(one.title)
        for one in table.columns
        if not one.quantity and not one.settled and not is_descriptive(one.title)
    ]
    found = f" (not understood: {listed(unknown)})" if unknown else ""
    naming = f"name its columns with {option(table.option)}"
    if lines and len(missing) > 2:
        if "bus" in chosen and powers:
            yield f"holds loads, but no lines; give the lines as the network, and this file with {option('loads')}"
        elif all(is_number(title) for title in table.cells.header if title):
            yield f"not a feeder table as it stands, since it has no titles; {naming}, such as {_EXAMPLE}"
        else:
            needed = ", ".join((*LINE_COLUMNS, "p_kw", "q_kvar"))
            yield f"not a feeder table: it needs a header with the columns {needed}{found}; or {naming}"
        return
    if (loads or powers) and (len(powers) < 2 or {"p_kw", "s_kva"}.isdisjoint(powers)):
        missing += ["q_kvar or power_factor"] if {"p_kw", "s_kva"} & {*powers} else ["p_kw", *["q_kvar"] * (not powers)]
    if missing:
        apart = f", or give a file of loads by bus with {option('loads')}" if lines and loads and not powers else ""
        yield f"no column for {', '.join(missing)}{found}; {naming}{apart}"


def _assumed(column: Column, base_mva: float | None, mega: bool) -> Unit:
    """With a base, impedances are per unit."""
    name = column.quantity or ""
    known = QUANTITIES[name].units
    if name == "b_us" or (base_mva is not None and name in _PER_LENGTH):
        return known["pu"]
    if key_of(column.title) in _IN_MEGA_FOR_MATPOWER or (mega and name in BUS_QUANTITIES):
        return next((known[key] for key in ("mw", "mvar", "mva") if key in known), units.SHARE["pu"])
    return known[_NAMED_UNIT[name]] if name in _NAMED_UNIT else next(iter(known.values()))


def _name(column: Column) -> str:
    name, unit = column.quantity or "", column.unit or Unit("")
    return (
        name
        if unit.factor == 1 and not (unit.based or unit.apparent)
        else f"{QUANTITIES[name].meaning} in {unit.shown}"
    )


def _values(table: Table, column: Column) -> set[float | None]:
    """None stands for any cell that is no number."""
    cells = set(table.down(column))
    numerals, values = table.cells.numerals(cells), set[float | None]()
    for cell in cells:
        try:
            values.add(numerals.read(cell))
        except ValueError:
            values.add(None)
    return values


def _is_idle(table: Table, column: Column) -> bool:
    key = key_of(column.title)
    return key in _IDLE and _values(table, column) <= set(_IDLE[key])


def _transformers(table: Table) -> Iterator[str]:
    for column in table.columns:
        unread = column.quantity is None and not column.settled and key_of(column.title) in _IDLE.keys() - {"vm"}
        if unread and is_matpower(table) and not _is_idle(table, column):
            yield (
                f"column {column.title!r} gives transformers, which a feeder table cannot hold;"
                f" save it as a MATPOWER case, or skip the column with {option(table.option)}"
            )


def _unread(table: Table) -> Iterator[str]:
    for column in table.columns:
        if column.quantity or column.settled or _is_idle(table, column):
            continue
        if column.title and not is_descriptive(column.title):
            free = [name for name in QUANTITIES if not table.find(name) and name != "bus"]
            yield f"column {column.title!r} is not read{suggestion(column.title, free)}"
        elif not column.title and column.at and not table.cells.header and _is_filled(table, column):
            yield f"column {column.at + 1} is not read"

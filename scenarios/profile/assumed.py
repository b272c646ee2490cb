"""Settling a profile's columns and their units where the titles alone do not."""

import re
from collections.abc import Mapping, Sequence

from network.errors import InputError
from network.formats.faults import listed
from network.formats.tables.cells import CellRow
from network.formats.tables.numerals import is_number
from scenarios.profile.columns import ProfileColumn, Vocabulary, could_be_the_load, has_a_load, is_unit_column
from scenarios.profile.stamps import is_a_time, looks_like_a_date
from scenarios.profile.units import amount_units, price_units, shown, units_in

_END_OF_STEP = re.compile(r"(?:to|bis|end|hasta|ate|até|fim)\b|.*\bend\b", re.IGNORECASE)


def adopt_columns(
    columns: dict[str, ProfileColumn],
    others: list[ProfileColumn],
    rows: Sequence[CellRow],
    vocabulary: Vocabulary,
    *,
    priced: bool,
) -> list[str]:
    """Move to `columns` the `others` whose cells or units show what they are. A `priced` study needs no price."""
    first, notes = rows[0], []

    def adopt(quantity: str, found: Sequence[ProfileColumn]) -> None:
        columns[quantity] = others.pop(others.index(found[0]))

    free = [key for key in ("date", "time", "load", "price") if key not in columns and not vocabulary.is_named(key)]
    dated = [one for one in others if looks_like_a_date(first.cell(one.at))]
    timed = "time" in columns and looks_like_a_date(first.cell(columns["time"].at))
    if dated and "date" in free and not (vocabulary.is_named("time") and timed):
        adopt("date", dated)
    clocks = [one for one in others if is_a_time(first.cell(one.at)) and not looks_like_a_date(first.cell(one.at))]
    if clocks and "time" in free:
        adopt("time", sorted(clocks, key=lambda one: bool(_END_OF_STEP.match(one.title))))
    numeric = [one for one in others if one.title and any(is_number(row.cell(one.at)) for row in rows[:20])]
    loads = [one for one in numeric if could_be_the_load(one.title) or len(first.filled) == 1]
    if "load" in free and len(loads) == 1 and not has_a_load(columns):
        adopt("load", loads)
        notes.append(f"column {loads[0].title!r} is taken as the load; profile.columns can name another")
    prices = [one for one in numeric if one in others and price_units(one.title, in_prose=True)]
    if "price" in free and len(prices) == 1 and not priced:
        adopt("price", prices)
        notes.append(f"column {prices[0].title!r} is taken as the price; profile.columns can name another")
    return notes


def settle_units(
    columns: dict[str, ProfileColumn],
    others: list[ProfileColumn],
    rows: Sequence[CellRow],
    above: Sequence[CellRow],
    told: Mapping[str, str],
    origin: str,
) -> list[str]:
    """For the measured `columns`: the study's word, else the title's, else that of a column of units or a title row."""
    notes = []
    for key, column in columns.items():
        stated = [column.unit] if column.unit else units_in(column.title, key)
        if key in told:
            stated = units_in(told[key], key)
            if column.unit not in ("", *stated):
                notes.append(f"column {column.title!r} is read in {shown(stated[0], key)}, as profile.units says")
        elif not stated and key == "load" and (unit_column := next(filter(is_unit_column, others), None)):
            cells = dict.fromkeys(str(cell) for row in rows if (cell := row.cell(unit_column.at)) is not None)
            stated = [next(iter(amount_units(cell)), cell) for cell in cells]
            stated = stated if len(set(stated)) > 1 else [unit for cell in cells for unit in amount_units(cell)]
            others.remove(unit_column)
        elif not stated and key not in ("solar", "wind", "generation") and (found := _above(above, key)):
            stated = list(found)
            notes.append(f"column {column.title!r} is read in {shown(stated[0], key)}, going by {found[stated[0]]}")
        if len(set(stated)) > 1:
            raise InputError(
                f"{origin}: column {column.title!r} could be in {listed(stated)};"
                f' give its unit with profile.units = {{{key.removeprefix("group ")} = "..."}}'
            )
        columns[key] = column._replace(unit=next(iter(stated), ""))
    return notes


def _above(rows: Sequence[CellRow], quantity: str) -> dict[str, str]:
    """The units in title rows, each with its place. A row that speaks of the unit counts before the others."""
    texts = [(row.place, " ".join(map(str, row.filled))) for row in rows]
    about_units = [one for one in texts if re.search(r"unit|uom|einheit|unidad|单位", one[1], re.IGNORECASE)]
    for among in (about_units, texts):
        if found := {unit: place for place, text in among for unit in units_in(text, quantity, in_prose=True)}:
            return found
    return {}

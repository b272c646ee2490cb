"""Cutting a sheet into the tables that stand on it, one above the other."""

from collections.abc import Mapping, Sequence
from itertools import islice

from network.errors import InputError
from network.formats.tables.cells import TITLE_ROWS, CellRow, Cells, HeaderScore, Sheet
from network.formats.tables.feeder.columns import SKIP, named_meaning, position_of
from network.formats.tables.feeder.options import Columns
from network.formats.tables.feeder.titles import QUANTITIES, header_score, is_units_row, meaning_of, quantities_in
from network.formats.tables.numerals import is_number

LOAD_QUANTITIES = ("p_kw", "q_kvar", "s_kva", "power_factor", "tan_phi")
BUS_QUANTITIES = (
    *LOAD_QUANTITIES,
    "generation_kw",
    "generation_kvar",
    "capacitor_kvar",
    "shunt_kw",
    "x",
    "y",
    "bus_type",
)
_MOST_HEADINGS = 1000  # Rows of text beyond these are not tried as headers.


def scorer(*named: Columns | None) -> HeaderScore:
    """Counts the titles that we know, and those that the user names."""
    titles = [title for one in named if isinstance(one, Mapping) for title in one.values() if isinstance(title, str)]

    def score(row: Sequence[str]) -> int:
        return header_score(row) + sum(position_of(title, row) is not None for title in titles if title)

    return score


def blocks(sheet: Sheet, named: Columns | None, option: str) -> list[Cells]:
    """At least one, unless the sheet is empty."""
    if not sheet.rows:
        return []
    if isinstance(named, Sequence):
        return [_under_any_header(sheet, named, option)]
    score = scorer(named)
    points, main = sheet.best_header(score)
    if named and (points == 0 or sheet.rows[main].has_number):
        first = next((at for at, row in enumerate(sheet.rows) if row.has_number), 0)
        return [sheet.table(first - 1) if first else sheet.headerless(0)]
    headers = [main]
    for at in islice((at for at, row in enumerate(sheet.rows) if not row.has_number), _MOST_HEADINGS):
        apart = all(abs(at - other) > 1 and sheet.rows[at].cells != sheet.rows[other].cells for other in headers)
        if apart and _heads_a_table(sheet.rows[at]) and _has_body(sheet.rows[at + 1 : at + 4]):
            headers.append(at)
    headers.sort()
    starts = [0, *(_first_title_row(sheet, at) for at in headers[1:])]
    return [sheet.table(at, start, stop) for at, start, stop in zip(headers, starts, [*starts[1:], None], strict=True)]


def _heads_a_table(row: CellRow) -> bool:
    found = quantities_in(row.texts)
    has_bus = any(meaning and meaning.quantity == "bus" for meaning in map(meaning_of, row.texts))
    return {"from_bus", "to_bus"} <= found or (has_bus and not found.isdisjoint(BUS_QUANTITIES))


def _has_body(below: Sequence[CellRow]) -> bool:
    return any(row.has_number for row in below)


def _first_title_row(sheet: Sheet, header: int) -> int:
    while header and not sheet.rows[header - 1].has_number and not _heads_a_table(sheet.rows[header - 1]):
        header -= 1
    return header


def _under_any_header(sheet: Sheet, names: Sequence[str], option: str) -> Cells:
    """The body starts with the first row that has a number where one belongs. The row above may hold titles."""
    meanings = [None if name in (SKIP, "") else named_meaning(name, sheet.origin, option) for name in names]
    numeric = [at for at, one in enumerate(meanings) if one and (QUANTITIES[one.quantity].units or one.quantity == "x")]

    def is_body(row: CellRow) -> bool:
        counts_columns = row.texts == [str(at) for at in range(len(row.cells))]  # pandas' titles for none
        return not (row.is_comment or counts_columns) and any(map(is_number, row.cells[min(numeric, default=0) :]))

    rows = sheet.rows[:TITLE_ROWS]
    if (first := next((at for at, row in enumerate(rows) if is_body(row)), None)) is None:
        raise InputError(f"{sheet.origin}: has no row with numbers in the places that {option} gives")
    header = first - 1 - (first > 1 and is_units_row(rows[first - 1].cells))
    if header >= 0 and len(rows[header].filled) > 1 and (sheet.delimiter != " " or _as_wide(rows[header], rows[first])):
        return sheet.table(header)
    return sheet.headerless(first)


def _as_wide(header: CellRow, body: CellRow) -> bool:
    """Titles of several words, between spaces, cannot be matched with the columns."""
    return len(header.filled) == len(body.filled)

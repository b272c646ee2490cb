"""A table of formatted cells."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

MOST_ROWS = 30


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # columns of text


def fixed(value: float | None, digits: int = 3) -> str:
    """With thousands separators and no minus before a zero; a dash for no value."""
    return "-" if value is None else f"{value:z,.{digits}f}"


def shortened(sheets: Iterable[Sheet]) -> Iterator[Sheet]:
    """Those that have rows. Long ones keep their first rows, and say so."""
    for sheet in sheets:
        if len(sheet.rows) > MOST_ROWS:
            title = f"{sheet.title}: {MOST_ROWS} of {len(sheet.rows):,} (--json has all)"
            yield sheet._replace(title=title, rows=sheet.rows[:MOST_ROWS])
        elif sheet.rows:
            yield sheet

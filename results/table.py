"""One table of plain values, for the terminal, the report, CSV, the workbook and pandas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    import pandas as pd

MONEY, COUNT, KVAR, POWER, VOLTAGE = ",.0f", ",d", ",.8g", ",.1f", ".4f"
Cell = Any  # a number, text, a boolean or None


class Column(NamedTuple):
    key: str  # heads it in files and DataFrames
    label: str = ""  # heads it for readers; by default the key
    form: str = ""  # a format specification for numbers; text has none, or "s" to align it with numbers


@dataclass(frozen=True)
class Table:
    name: str  # of its file and its sheet
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    totalled: bool = False  # Its last row sums the others.
    always: bool = False  # Its CSV file is written even without rows.

    @property
    def keys(self) -> list[str]:
        return [column.key for column in self.columns]

    @property
    def header(self) -> list[str]:
        return [column.label or column.key for column in self.columns]

    @property
    def left(self) -> int:
        """How many columns of text it starts with."""
        return next((place for place, column in enumerate(self.columns) if column.form), len(self.columns))

    def cells(self) -> list[list[str]]:
        return [[shown(value, one.form) for value, one in zip(row, self.columns, strict=True)] for row in self.rows]

    def only(self, *keys: str) -> Self:
        """These columns, without those that have no value."""
        places = [place for place in map(self.keys.index, keys) if any(row[place] is not None for row in self.rows)]
        rows = [[row[place] for place in places] for row in self.rows]
        return replace(self, columns=[self.columns[place] for place in places], rows=rows)

    def head(self, most: int) -> Self:
        """Its first rows, with a note if there are more."""
        if len(self.rows) <= most:
            return self
        note = f"The first {most} of {len(self.rows):,} rows; {self.name}.csv has all. {self.note}".strip()
        return replace(self, rows=self.rows[:most], note=note)

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=self.keys)


def shown(value: object, form: str = "") -> str:
    """A value for readers: a dash for none, and no minus before a zero."""
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) or form in ("", "s"):
        return str(value)
    text = format(value, form)
    return text.lstrip("-") if not text.strip("-0.,%") else text

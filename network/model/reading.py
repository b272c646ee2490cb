"""How a user's table was understood, to be shown back to them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

NOT_READ = "not read"


class TableReading(NamedTuple):
    content: str  # "lines", "loads", "profile"
    source: str  # the file's name, and the sheet
    columns: tuple[tuple[str, str], ...]  # each one's title, then its meaning and unit

    @classmethod
    def from_stored(cls, stored: Sequence[Any]) -> Self:
        content, source, columns = stored
        return cls(str(content), str(source), tuple((str(title), str(meaning)) for title, meaning in columns))

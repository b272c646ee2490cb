"""The page that every kind of report fills in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from results.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "caution", "bad"]


class KeyFigure(NamedTuple):
    key: str  # its element is `[data-figure=key]`
    label: str
    text: str
    note: str = ""
    unit: str = ""  # in smaller letters after its text


class Picture(NamedTuple):
    figure: "Figure"
    caption: str


class Map(NamedTuple):
    """A page has at most one."""

    data: Mapping[str, object]  # for its script, as JSON
    caption: str


class Points(NamedTuple):
    title: str
    lines: Sequence[str]


class Notice(NamedTuple):
    title: str
    lines: Sequence[str]
    tone: Tone = "caution"


class Code(NamedTuple):
    text: str
    title: str = ""  # With one, it is folded away on screen, and printed in columns.


# A string is a paragraph. None, and tables and lists that are empty, are skipped.
Block = str | Table | Picture | Map | Points | Notice | Code | None


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    kind: str  # above the title: "Plan", "Comparison of methods"
    title: str
    headline: str  # the answer, in one sentence
    tone: Tone = "good"
    figures: Sequence[KeyFigure] = ()
    opening: Sequence[Block] = ()  # under the key figures, before the list of sections
    sections: Sequence[Section] = ()  # Those without a block are left out.
    footer: str = ""
    dateline: str = ""  # under the title

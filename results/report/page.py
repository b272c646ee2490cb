"""The page that every kind of report fills in. All text is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from results.files.atomic import write_text
from results.plain import printable
from results.table import Table

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

NAME, WORKBOOK = "report.html", "report.xlsx"
Tone = Literal["good", "caution", "bad"]


class KeyFigure(NamedTuple):
    key: str  # its element is `[data-figure=key]`
    label: str
    text: str
    note: str = ""


class Picture(NamedTuple):
    figure: "Figure"
    caption: str


class Notice(NamedTuple):
    title: str
    lines: Sequence[str]
    tone: Tone = "caution"


class Code(NamedTuple):
    text: str
    title: str = ""  # With one, it is folded away on screen, and printed in columns.


Block = str | Table | Picture | Notice | Code | None  # A string is a paragraph; None and empty tables are skipped.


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


def write_page(page: Page, path: Path) -> Path:
    write_text(path, render(page))
    return path


def render(page: Page, template: str = "page.html") -> str:
    numbers = count(1)

    def svg(figure: "Figure") -> Any:
        from markupsafe import Markup

        from results.plots.saving import inline_svg

        return Markup(inline_svg(figure, f"f{next(numbers)}"))

    sections = [Section(title, kept) for title, blocks in page.sections if (kept := _filled(blocks))]
    chosen = _environment().get_template(template)
    return chosen.render(page=page, opening=_filled(page.opening), sections=sections, svg=svg)


def _filled(blocks: Sequence[Block]) -> list[Block]:
    def content(block: Block) -> object:
        return block.rows if isinstance(block, Table) else block.lines if isinstance(block, Notice) else block

    return [block for block in blocks if content(block)]


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("results.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment

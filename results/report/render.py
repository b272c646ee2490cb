"""A page as HTML. All text is escaped."""

from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import TYPE_CHECKING

from results.page import Block, Notice, Page, Section
from results.plain import printable
from results.table import Table

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup
    from matplotlib.figure import Figure


def render(page: Page, template: str = "page.html") -> str:
    numbers = count(1)

    def svg(figure: "Figure") -> "Markup":
        from markupsafe import Markup

        from results.plots.drawing import inline_svg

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

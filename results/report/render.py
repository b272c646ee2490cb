"""A page as HTML. All text is escaped."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from results.page import Block, Map, Notice, Page, Points, Section
from results.plain import printable
from results.table import Table

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup
    from matplotlib.figure import Figure


class _Script(NamedTuple):
    text: "Markup"
    hash: str  # The page's policy lets a browser run this script and no other.


def render(page: Page, template: str = "page.html") -> str:
    numbers = count(1)

    def svg(figure: "Figure") -> "Markup":
        from markupsafe import Markup

        from results.plots.drawing import inline_svg

        return Markup(inline_svg(figure, f"f{next(numbers)}"))

    sections = [Section(title, kept) for title, blocks in page.sections if (kept := _filled(blocks))]
    chosen = _environment().get_template(template)
    script = _map_script() if any(isinstance(block, Map) for _, blocks in sections for block in blocks) else None
    return chosen.render(page=page, opening=_filled(page.opening), sections=sections, svg=svg, script=script)


def load_templates() -> None:
    """Ahead of the first page."""
    for name in ("page.html", "page.css", "blocks.html", "map.html", "map.css"):
        _environment().get_template(name)


def _map_script() -> _Script:
    from markupsafe import Markup

    folder = Path(__file__).with_name("templates")
    text = "\n".join((folder / name).read_text("utf-8") for name in ("d3-zoom.min.js", "map.js"))
    return _Script(Markup(text), f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}")


def _filled(blocks: Sequence[Block]) -> list[Block]:
    def content(block: Block) -> object:
        if isinstance(block, Notice | Points):
            return block.lines
        return block.rows if isinstance(block, Table) else block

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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment

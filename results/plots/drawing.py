"""Drawing figures into files, and into markup for a page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any

from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from results.plots.margins import fit_margins
from results.plots.style import styled

_DPI = 150
_FONT = "DejaVu Sans"
_OPTIONS: dict[str, Any] = {"svg": {"metadata": {"Date": None}}, "png": {"pil_kwargs": {"compress_level": 2}}}


def inline_svg(figure: Figure, prefix: str) -> str:
    """An `<svg>` element whose identifiers start with `prefix`. Its text stays text, escaped by matplotlib."""
    stream = io.StringIO()
    draw(figure, stream, "svg")
    svg = stream.getvalue()
    svg = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)

    def tag(found: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", " ".join(found[0].split()))

    return re.sub(r"<[^>]+>", tag, svg)


def draw(figure: Figure, target: Path | IO[str] | IO[bytes], kind: str) -> None:
    lay_out(figure)
    with _quietly_styled():
        figure.savefig(target, format=kind, dpi=_DPI, **_OPTIONS.get(kind, {}))


def lay_out(figure: Figure) -> None:
    """Choose fonts for its text and, the first time, fix where its panels stand."""
    with _quietly_styled():
        for text in figure.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily([*dict.fromkeys([_FONT, *map(_font_with, text.get_text())]), "sans-serif"])
        if engine := figure.get_layout_engine():
            figure.set_dpi(_DPI)
            FigureCanvasAgg(figure)
            if not fit_margins(figure):
                engine.execute(figure)
            figure.set_layout_engine(None)  # With any engine, even that called "none", savefig draws everything twice.


@contextmanager
def _quietly_styled() -> Iterator[None]:
    with styled(), warnings.catch_warnings():
        # Where no installed font has a character, an SVG still holds it, and a PNG shows a box.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _font_with(character: str) -> str:
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(upright, key=lambda font: (font.name != _FONT, "Sans" not in font.name, font.name)):
        try:
            if "Last Resort" not in font.name and font_manager.get_font(font.fname).get_char_index(ord(character)):
                return font.name
        except (OSError, RuntimeError):
            continue
    return _FONT

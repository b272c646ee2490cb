"""Results go to standard output; progress, warnings and errors to standard error. No text is read as markup."""

import json
import logging
from collections.abc import Iterable, Sequence
from textwrap import TextWrapper

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from results.plain import printable

BAD_INPUT, INFEASIBLE, INTERRUPTED, TERMINATED = 2, 3, 130, 143
_PIPED_WIDTH = 200


def console(*, stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = _PIPED_WIDTH
    return made


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    console(stderr=stderr).print(Text(printable(text), style=style), soft_wrap=True)


def broken(text: str, hanging: int = 0, *, stderr: bool = False) -> str:
    """For a terminal, broken between words, with later lines indented. A pipe gets one line, to search more easily."""
    if not (screen := console(stderr=stderr)).is_terminal:
        return text
    indent = " " * min(hanging, screen.width * 2 // 3)
    wrapper = TextWrapper(screen.width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, printable(text).split("\n")))


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        say(broken(f"warning: {note}", 2, stderr=True), "yellow", stderr=True)


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), "dim", stderr=True)


_RELAY = _Relay()


def relay(logger: str) -> None:
    """Show a logger's messages, which the library alone keeps to itself."""
    logging.getLogger(logger).setLevel(logging.INFO)
    logging.getLogger(logger).addHandler(_RELAY)


def show_json(document: object) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """Print formatted cells. The first `left` columns are aligned left, the others right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="left" if place < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        say()
        say(title, "bold")
    console().print(table)

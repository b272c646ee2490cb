"""Printing the tables and the prose of results."""

import textwrap

from planner.cli import terminal
from results.table import Table

WIDTH = 80
_PADDING = 3


def show(table: Table) -> None:
    """A table without rows is skipped."""
    if table.rows:
        cells = table.cells()
        terminal.show_table(table.title, _fitted(table.header, cells), cells, left=table.left)
        if table.note:
            paragraph(table.note, "dim")


def show_pairs(table: Table) -> None:
    """A table of labels and long texts."""
    terminal.say(f"\n{table.title}", "bold")
    width = max(len(label) for label, _ in table.rows)
    for label, text in table.rows:
        paragraph(f"  {label:{width}}  {text}", hanging=width + 4)


def paragraph(text: str, style: str = "", *, hanging: int = 0) -> None:
    terminal.say(terminal.broken(text, hanging), style)


def _fitted(header: list[str], cells: list[list[str]]) -> list[str]:
    """Narrow the widest headings, by breaking them between words, until the table fits."""
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    least = [max(map(len, (*name.split(), *column))) for name, *column in zip(header, *cells, strict=True)]
    while sum(widths) + _PADDING * (len(widths) - 1) > WIDTH and widths != least:
        widths[max(range(len(widths)), key=lambda place: widths[place] - least[place])] -= 1
    return [
        name if len(name) <= width else textwrap.fill(name, max(width, 1), break_on_hyphens=False)
        for name, width in zip(header, widths, strict=True)
    ]

"""The notebook view of an OPF, a dispatch or a loadability study: what its command prints."""

from collections.abc import Iterable, Sequence

from results.page import Block, KeyFigure, Notice, Page
from results.report.render import render
from results.table import Column, Table
from results.tables.cases.sheet import Sheet


def case_card(name: str, summary: Iterable[str], warnings: Sequence[str], sheets: Iterable[Sheet]) -> str:
    """Each line of `summary` is a label, two spaces or more, and a text."""
    pairs = [line.split("  ", 1) for line in summary]
    figures = [KeyFigure(label, label, text.strip()) for label, text in pairs]
    opening: list[Block] = [Notice("Warnings", warnings), *map(_table, sheets)]
    return render(Page("", name, "Solved.", figures=figures, opening=opening), "card.html")


def _table(sheet: Sheet) -> Table:
    columns = [Column(label, form="s" * (place >= sheet.left)) for place, label in enumerate(sheet.header)]
    return Table("", sheet.title.replace("--json", "tables()"), columns, sheet.rows)

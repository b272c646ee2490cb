"""`report.html` and its workbook."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from results.files.atomic import write_text
from results.files.spreadsheets import write_workbook
from results.page import Page
from results.report.render import render
from results.table import Table


def write_report(page: Page, tables: Iterable[Table], folder: Path) -> Iterator[Path]:
    """Yield each file once it is written."""
    write_text(folder / "report.html", render(page))
    yield folder / "report.html"
    yield write_workbook(tables, folder / "report.xlsx")

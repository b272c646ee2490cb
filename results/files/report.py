"""The files that every kind of run derives from its tables, its page and its figures."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from results.files.atomic import write_text
from results.files.figures import save_figure
from results.files.outputs import Output
from results.files.spreadsheets import write_csv, write_workbook
from results.page import Page
from results.report.render import render
from results.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"


def csv_files(tables: Iterable[Table]) -> list[Output]:
    return [Output(f"{table.name}.csv", partial(write_csv, table)) for table in tables]


def workbook_file(tables: Iterable[Table]) -> Output:
    return Output("report.xlsx", partial(write_workbook, tables))


def page_file(page: Callable[[], Page]) -> Output:
    return Output(PAGE, lambda path: write_text(path, render(page())))


def figure_files(figures: Mapping[str, "Figure"], kind: str) -> list[Output]:
    return [Output(f"{name}.{kind}", partial(save_figure, figure)) for name, figure in figures.items()]

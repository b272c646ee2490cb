"""The files that a plan's result is written to."""

import os
from collections.abc import Iterator
from pathlib import Path

from results.display import DisplayedResult
from results.files.outputs import Output, missing, write_derived, write_run
from results.files.report import csv_files, figure_files, page_file, workbook_file
from results.files.result_file import NAME, result_text
from results.report.plan import plan_page
from results.table import Table
from results.tables.plan.workbook import plan_tables

_ALWAYS_PLOTTED = ("voltages", "convergence")


def save(result: DisplayedResult, folder: Path, *, report: bool = True, figures: str = "png") -> list[Path]:
    """Write into a claimed folder, in place of the run before. `result.json` comes first."""
    return write_run(folder, NAME, result_text(result), _derived(result, report, figures))


def save_result_alone(result: DisplayedResult, folder: Path) -> None:
    write_run(folder, NAME, result_text(result))


def report_again(result: DisplayedResult, folder: Path, figures: str | None) -> list[Path]:
    """The report, the workbook and whatever else the folder lacks; with `figures`, also each figure as a file."""
    return write_derived(folder, NAME, _again(result, folder, figures))


def _tables(result: DisplayedResult) -> list[Table]:
    return [table for table in plan_tables(result) if table.rows or table.always]


def _derived(result: DisplayedResult, report: bool, figures: str) -> Iterator[Output]:
    yield from csv_files(tables := _tables(result))
    if report:
        yield workbook_file(tables)
    from results.plots.plan.figures import plan_pictures  # Only figures may depend on matplotlib, or wait for it.

    pictures = plan_pictures(result, everything=report)
    if report:  # A figure keeps the layout of its first drawing, so `_again` also starts with the page.
        yield page_file(lambda: plan_page(result, pictures))
    yield from figure_files({name: pictures[name].figure for name in _ALWAYS_PLOTTED if name in pictures}, figures)


def _again(result: DisplayedResult, folder: Path, figures: str | None) -> Iterator[Output]:
    yield from missing(folder, csv_files(tables := _tables(result)))
    yield workbook_file(tables)
    from results.plots.plan.figures import plan_pictures

    pictures = plan_pictures(result, everything=True)
    yield page_file(lambda: plan_page(result, pictures))
    drawn = {name: picture.figure for name, picture in pictures.items()}
    if figures:
        from results.plots.plan.feeder import feeder_figure  # The page has a map of its own.

        yield from figure_files({"feeder": feeder_figure(result), **drawn}, figures)
    else:
        wanted = [name for name in _ALWAYS_PLOTTED if name in drawn and not os.path.lexists(folder / f"{name}.svg")]
        yield from missing(folder, figure_files({name: drawn[name] for name in wanted}, "png"))

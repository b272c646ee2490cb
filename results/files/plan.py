"""The files that a plan's result is written to."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from results.display import DisplayedResult
from results.files import folder as run_folder
from results.files import result_file
from results.files.figures import check_figures, save_figure
from results.files.report import write_report
from results.files.spreadsheets import write_csv
from results.report.plan import plan_page
from results.tables.plan.workbook import plan_tables

_ALWAYS_PLOTTED = ("voltages", "convergence")


def save(result: DisplayedResult, folder: Path, *, report: bool = True, figures: str = "png") -> list[Path]:
    """Write into a claimed folder, in place of the run before. `result.json` comes first."""
    figures = check_figures(figures)
    with ExitStack() as afterwards:
        afterwards.callback(run_folder.release, folder)
        result_file.write_result(result, first := folder / result_file.NAME)
        written = [first]
        run_folder.record(folder, written)
        afterwards.callback(run_folder.record, folder, written)
        for path in _derived(result, folder, report, figures):
            written.append(path)
    return written


def _derived(result: DisplayedResult, folder: Path, report: bool, figures: str) -> Iterator[Path]:
    from results.plots.plan.figures import plan_pictures  # Loading matplotlib must not delay `result.json`.

    tables = [table for table in plan_tables(result) if table.rows or table.always]
    yield from (write_csv(table, folder / f"{table.name}.csv") for table in tables)
    pictures = plan_pictures(result, everything=report)
    if report:  # A figure keeps the layout of its first drawing, so `report_again` also starts with the page.
        yield from write_report(plan_page(result, pictures), tables, folder)
    for name in (name for name in _ALWAYS_PLOTTED if name in pictures):
        yield save_figure(pictures[name].figure, folder / f"{name}.{figures}")


def report_again(result: DisplayedResult, folder: Path, figures: str | None) -> list[Path]:
    """The report and the workbook; with `figures`, also each figure as a file."""
    from results.plots.plan.figures import plan_pictures

    pictures = plan_pictures(result, everything=True)
    return [
        *write_report(plan_page(result, pictures), [table for table in plan_tables(result) if table.rows], folder),
        *(save_figure(picture.figure, folder / f"{name}.{figures}") for name, picture in pictures.items() if figures),
    ]

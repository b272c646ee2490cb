"""The files that a plan's result is written to."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from network.errors import InputError
from results.files import folder as run_folder
from results.files import result_file
from results.files.spreadsheets import write_csv, write_workbook
from results.records.result import Result
from results.report import page
from results.tables.plan.workbook import plan_tables

_ALWAYS_PLOTTED = ("voltages", "convergence")


def check_figures(kind: str) -> str:
    if (chosen := str(kind).lower()) not in ("png", "svg"):
        raise InputError(f"figures: must be png or svg, not {kind!r}")
    return chosen


def save(result: Result, folder: Path, *, report: bool = True, figures: str = "png") -> list[Path]:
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


def _derived(result: Result, folder: Path, report: bool, figures: str) -> Iterator[Path]:
    from results.plots.plan.figures import plan_figures
    from results.plots.saving import save_figure
    from results.report.plan import plan_page

    tables = [table for table in plan_tables(result) if table.rows or table.name == "capacitors"]
    yield from (write_csv(table, folder / f"{table.name}.csv") for table in tables)
    drawn = plan_figures(result, everything=report)
    if report:  # A figure keeps the layout of its first drawing, so `report_again` also starts with the page.
        yield page.write_page(plan_page(result, drawn), folder / page.NAME)
        yield write_workbook(tables, folder / page.WORKBOOK)
    yield from (save_figure(drawn[name], folder / f"{name}.{figures}") for name in _ALWAYS_PLOTTED if name in drawn)


def report_again(folder: Path, figures: str | None) -> list[Path]:
    """The report and the workbook of a stored result; with `figures`, also each figure as a file."""
    from results.plots.plan.figures import plan_figures
    from results.plots.saving import save_figure
    from results.report.plan import plan_page

    result = result_file.load_result(folder)
    drawn = plan_figures(result, everything=True)
    return [
        page.write_page(plan_page(result, drawn), folder / page.NAME),
        write_workbook([table for table in plan_tables(result) if table.rows], folder / page.WORKBOOK),
        *(save_figure(figure, folder / f"{name}.{figures}") for name, figure in drawn.items() if figures),
    ]

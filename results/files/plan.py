"""The files that a plan's result is written to."""

import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from results.display import DisplayedResult
from results.files.atomic import write_bytes
from results.files.outputs import Output, missing, write_derived, write_run
from results.files.report import PAGE, csv_files, figure_files, page_file, workbook_file
from results.files.result_file import NAME, result_text
from results.report.plan import plan_page
from results.report.render import render
from results.table import Table
from results.tables.plan.workbook import plan_tables

_ALWAYS_PLOTTED = ("voltages", "convergence")
Drawn = Callable[[], dict[str, bytes]]  # gives the contents of files that need matplotlib, by name


def save(
    result: DisplayedResult, folder: Path, *, report: bool = True, figures: str = "png", drawn: Drawn = dict
) -> list[Path]:
    """Write into a claimed folder, in place of the run before. `result.json` comes first.

    If `drawn` gives nothing, the figures are drawn here.
    """
    return write_run(folder, NAME, result_text(result), _derived(result, report, figures, drawn))


def drawing_jobs(result: DisplayedResult, *, report: bool) -> tuple[Drawn, Drawn]:
    """What makes the page, and what makes the PNG files, for `save`. They can run side by side."""
    from results.plots.drawing import draw, lay_out
    from results.plots.plan.figures import plan_pictures

    pictures = plan_pictures(result, everything=report)
    plotted = {f"{name}.png": pictures[name].figure for name in _ALWAYS_PLOTTED if name in pictures}
    for figure in plotted.values():
        lay_out(figure)  # Both need it.

    def plots() -> dict[str, bytes]:
        streams = {name: io.BytesIO() for name in plotted}
        for name, figure in plotted.items():
            draw(figure, streams[name], "png")
        return {name: stream.getvalue() for name, stream in streams.items()}

    return lambda: {PAGE: render(plan_page(result, pictures)).encode()} if report else {}, plots


def save_result_alone(result: DisplayedResult, folder: Path) -> None:
    write_run(folder, NAME, result_text(result))


def report_again(result: DisplayedResult, folder: Path, figures: str | None) -> list[Path]:
    """The report, the workbook and whatever else the folder lacks; with `figures`, also each figure as a file."""
    return write_derived(folder, NAME, _again(result, folder, figures))


def _tables(result: DisplayedResult) -> list[Table]:
    return [table for table in plan_tables(result) if table.rows or table.always]


def _derived(result: DisplayedResult, report: bool, figures: str, drawn: Drawn) -> Iterator[Output]:
    yield from csv_files(tables := _tables(result))
    if report:
        yield workbook_file(tables)
    if files := drawn():
        yield from (Output(name, partial(write_bytes, content=content)) for name, content in files.items())
        return
    from results.plots.plan.figures import plan_pictures  # Only figures may depend on matplotlib, or wait for it.

    pictures = plan_pictures(result, everything=report)
    if report:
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

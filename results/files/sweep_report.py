"""A sweep's tables, with its report and workbook."""

from collections.abc import Iterator
from pathlib import Path

from results.files.outputs import Output
from results.files.report import figure_files, page_file, workbook_file
from results.files.sweep_folder import Folder
from results.tables.sweep.result import SweepResult


def publish_with_report(result: SweepResult, folder: Path, figures: str | None = None) -> list[Path]:
    """With `figures` ("png" or "svg"), also write each figure."""
    return Folder(folder).publish(result, _report(result, figures))


def _report(result: SweepResult, figures: str | None) -> Iterator[Output]:
    yield workbook_file(result.tables.stored())
    from results.report.sweep import sweep_page, sweep_plots  # Only figures may depend on matplotlib.

    drawn = sweep_plots(result)
    yield page_file(lambda: sweep_page(result, drawn))
    if figures:
        yield from figure_files({plot.name: plot.figure for group in drawn.values() for plot in group}, figures)

"""A sweep's tables, with its report and workbook."""

from pathlib import Path

from results.files.figures import save_figure
from results.files.report import write_report
from results.files.sweep_folder import Folder
from results.report.sweep import sweep_page, sweep_plots
from results.tables.sweep.result import SweepResult


def publish_with_report(result: SweepResult, folder: Path, figures: str | None = None) -> list[Path]:
    """With `figures` ("png" or "svg"), also write each figure."""
    drawn = sweep_plots(result)
    with Folder(folder).publishing(result) as written:
        written += write_report(sweep_page(result, drawn), result.tables, folder)
        for plot in (plot for group in drawn.values() for plot in group if figures):
            written.append(save_figure(plot.figure, folder / f"{plot.name}.{figures}"))
    return written

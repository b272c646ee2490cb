from pathlib import Path
from typing import Annotated

import typer

from planner.cli import terminal


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that plan, compare or sweep wrote.")],
    figures: Annotated[
        str | None, typer.Option(metavar="png|svg", help="Also write each figure of the report as a file.")
    ] = None,
) -> None:
    """Write report.html, its workbook and any missing file again, from stored results alone."""
    from planner.reporting import write_report
    from results.files.figures import check_figures

    for path in write_report(folder, None if figures is None else check_figures(figures)):
        terminal.say(f"Wrote {path}")

from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import options


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders that a sweep's shards wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to gather them. A single folder needs none.")
    ] = None,
    no_report: options.NoReport = False,
    as_json: options.AsJson = False,
) -> None:
    """Join the shards of a sweep, and write its tables and report."""
    from planner.cli.sweep_output import deliver_sweep, show
    from planner.sweeps.merge import merge
    from planner.sweeps.run import Unstored

    if out is None and len(folders) > 1:
        raise InputError("--out: missing; give the folder in which to gather the runs")
    out = out or folders[0]
    try:
        result = merge(folders, out)
    except Unstored as error:
        show(error.result, as_json=as_json)
        raise
    raise typer.Exit(deliver_sweep(result, out, report=not no_report, as_json=as_json))

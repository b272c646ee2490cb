import math
from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import options, terminal
from planner.extras import require


def command(
    study: options.StudySource,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    certify: Annotated[
        bool, typer.Option("--certify", help="Prove how far the plan can be from the best one.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="How long --certify may take. Default: 60.")
    ] = None,
) -> None:
    """Find the banks and the dispatch of least cost. Ctrl-C writes the best plan so far."""
    from planner.cli.delivery import deliver
    from planner.planning import Interrupted, certified, plan
    from results.files.folder import claim
    from scenarios.documents.overrides import parse_settings
    from scenarios.study.study import load_study

    loaded = load_study(study, parse_settings(settings or ()))
    if certify:
        require("pyscipopt", "opf")
        if time_limit is not None and math.isnan(time_limit):
            raise InputError("--time-limit: must be a number of seconds, not nan")
    elif time_limit is not None:
        raise InputError("--time-limit is for --certify; to limit the search, use --set search.time_limit_seconds=N")
    folder = claim(out, Path(study).stem, overwrite=overwrite)
    try:
        result = plan(loaded, seed=seed, jobs=jobs, progress=True)
        if certify:
            with terminal.console(stderr=True).status("Proving a bound"):
                result = certified(result, 60 if time_limit is None else time_limit)
    except Interrupted as interruption:
        deliver(interruption.result, folder, report=not no_report)
        raise typer.Exit(terminal.INTERRUPTED) from None
    deliver(result, folder, report=not no_report)
    raise typer.Exit(0 if result.feasible else terminal.INFEASIBLE)

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from network.errors import InputError
from planner.arguments import TIME_LIMIT, check
from planner.cli import options, terminal

if TYPE_CHECKING:
    from planner.result import Result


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
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="Stop the search after this long. With --certify it limits the proof instead, by default to 60.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the banks and the dispatch of least cost. Ctrl-C writes the best plan so far."""
    from planner.cli.delivery import deliver_result
    from planner.drawing_beside import drawing_beside
    from planner.planning import Interrupted, check_certifiable, plan
    from results.files.folder import claimed
    from scenarios.study.study import load_study

    check(jobs=jobs)
    loaded = load_study(study, options.overrides(settings, None if certify else time_limit))
    if certify:
        check_certifiable(loaded, "--certify")
        if time_limit is not None and math.isnan(time_limit):
            raise InputError("--time-limit: must be a number of seconds, not nan")
    with (
        claimed(out, Path(study).stem, overwrite=overwrite) as folder,
        drawing_beside(loaded, report=not no_report) as order,
    ):
        try:
            result = plan(loaded, seed=seed, jobs=jobs, progress=True)
            if certify:
                result = _certified(result, folder, TIME_LIMIT if time_limit is None else time_limit)
            status = 0 if result.feasible else terminal.INFEASIBLE
        except Interrupted as interruption:
            result, status = interruption.result, terminal.INTERRUPTED
        deliver_result(result, folder, report=not no_report, as_json=as_json, order=order)
    raise typer.Exit(status)


def _certified(result: "Result", folder: Path, time_limit: float) -> "Result":
    """The plan is stored first, and the solver runs apart, so nothing that happens to it can cost the plan."""
    from planner.planning import Interrupted, certified_apart
    from results.files.plan import save_result_alone

    try:
        with suppress(InputError):  # The disk may have room later; if not, that attempt reports it.
            save_result_alone(result, folder)
        return certified_apart(result, time_limit, waiting=terminal.console(stderr=True).status("Proving a bound"))
    except KeyboardInterrupt:
        raise Interrupted(result) from None

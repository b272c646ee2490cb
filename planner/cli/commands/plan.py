import math
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from network.errors import InputError
from planner.arguments import TIME_LIMIT, check
from planner.cli import options, terminal
from planner.extras import require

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
    from planner.evaluation.suitability import why_not_modelled
    from planner.planning import Interrupted, plan
    from results.files.folder import claimed
    from scenarios.study.study import load_study

    check(jobs=jobs)
    loaded = load_study(study, options.overrides(settings, None if certify else time_limit))
    if certify:
        if reason := why_not_modelled(loaded, "the exact method"):
            raise InputError(f"{study}: --certify: {reason}")
        require("pyscipopt", "opf")
        if time_limit is not None and math.isnan(time_limit):
            raise InputError("--time-limit: must be a number of seconds, not nan")
    with claimed(out, Path(study).stem, overwrite=overwrite) as folder:
        try:
            result = plan(loaded, seed=seed, jobs=jobs, progress=True)
            if certify:
                result = _certified(result, folder, TIME_LIMIT if time_limit is None else time_limit)
            status = 0 if result.feasible else terminal.INFEASIBLE
        except Interrupted as interruption:
            result, status = interruption.result, terminal.INTERRUPTED
        deliver_result(result, folder, report=not no_report, as_json=as_json)
    raise typer.Exit(status)


def _certified(result: "Result", folder: Path, time_limit: float) -> "Result":
    """The plan is stored first, and the solver runs apart, so nothing that happens to it can cost the plan."""
    from planner.isolation import CallFailed, isolated
    from planner.planning import Interrupted, certified, uncertified
    from results.files.plan import save_result_alone

    began = time.monotonic()
    try:
        with suppress(InputError):  # The disk may have room later; if not, that attempt reports it.
            save_result_alone(result, folder)
        with (
            isolated(partial(certified, result, time_limit)) as answer,
            terminal.console(stderr=True).status("Proving a bound"),
        ):
            return answer()
    except CallFailed as failure:
        return uncertified(result, str(failure), time.monotonic() - began)
    except KeyboardInterrupt:
        raise Interrupted(result) from None

from pathlib import Path
from typing import Annotated

import typer

from planner.cli import options, terminal


def command(
    study: options.StudySource,
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan in TOML or JSON, or a run's result.json or folder.")
    ],
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
    as_json: options.AsJson = False,
) -> None:
    """Price a given plan and check its limits."""
    from planner.cli.delivery import deliver_result
    from planner.planning import evaluate
    from results.files.folder import claimed
    from scenarios.study.study import load_study

    loaded = load_study(study, options.overrides(settings))
    with claimed(out, f"{Path(study).stem}-evaluated", overwrite=overwrite) as folder:
        result = evaluate(loaded, plan)
        deliver_result(result, folder, report=not no_report, as_json=as_json)
    raise typer.Exit(0 if result.feasible else terminal.INFEASIBLE)

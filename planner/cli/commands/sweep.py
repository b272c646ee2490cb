from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from network.errors import InputError
from planner.cli import options, terminal


def command(
    source: Annotated[str, typer.Argument(metavar="SWEEP", help="A sweep file, or a bundled example's name.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where runs are stored. Those already there are reused.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Worker processes on this machine; -1 for one a core.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler's address; or slurm or pbs, to submit jobs.")
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run only this share of the runs; planner merge joins them.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Validate and count the runs, and run none.")] = False,
    no_report: options.NoReport = False,
    settings: options.Settings = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop each run after this long.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Plan a study for many parameters and seeds. Run it again to resume."""
    from planner.cli import sweep_output as output
    from planner.sweeps.job_script import SYSTEMS
    from planner.sweeps.run import Unstored, check_workers, run_all
    from scenarios.sweeps.resolve import load_sweep
    from scenarios.sweeps.spec import SEARCH

    check_workers(jobs, scheduler)
    if as_json and (dry_run or shard):
        raise InputError("--json: prints a whole sweep's tables, so it cannot stand beside --dry-run or --shard")
    loaded = load_sweep(source, options.overrides(settings, time_limit))
    if time_limit is not None and loaded.spec.methods != (SEARCH,):
        loaded = replace(loaded, spec=loaded.spec.model_copy(update={"time_limit_seconds": time_limit}))
    terminal.warn(loaded.notes)
    if loaded.spec.cluster and scheduler not in SYSTEMS:
        terminal.warn([f"{source}: [cluster] is used only with --scheduler slurm or --scheduler pbs"])
    if dry_run:
        output.show_dry_run(loaded, out, shard, scheduler)
        return
    if out is None:
        raise InputError("--out: missing; give the folder in which to store the runs")
    try:
        result = run_all(loaded, out, jobs=jobs, scheduler=scheduler, shard=shard, progress=True)
    except Unstored as error:
        output.show(error.result, as_json=as_json)
        raise
    except KeyboardInterrupt:
        terminal.say(f"Interrupted. Finished runs are in {out}; run the same command to resume.", stderr=True)
        raise
    if shard is None:
        raise typer.Exit(output.deliver_sweep(result, out, report=not no_report, as_json=as_json))
    raise typer.Exit(output.show_shard(result, out, shard))

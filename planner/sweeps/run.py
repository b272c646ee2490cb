"""`sweep`: plan every combination with every seed, and lose nothing on the way."""

import os
import re
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing

from network.errors import InputError
from planner.arguments import check
from planner.extras import require
from planner.progress import ProgressLike, check_progress
from planner.sweeps.batch import submitted
from planner.sweeps.job_script import SYSTEMS, job_script
from planner.sweeps.progress import Meter, meter
from planner.sweeps.result import ShownSweep, shown
from planner.sweeps.scheduler import Scheduler
from planner.sweeps.task import RunOutcome, Task
from results.files.sweep_folder import Folder
from results.records.sweep_index import Index, index_of
from results.records.sweep_run import Failure, Row, Run, RunId, row_of
from results.tables.sweep.result import SweepResult
from scenarios.documents.document import Document
from scenarios.sweeps.resolve import Combination, Sweep, SweepLike, load_sweep


class Unstored(InputError):
    """The folder cannot be written. `result` holds the runs so far."""

    result: SweepResult


def unstored(error: InputError, result: SweepResult) -> Unstored:
    made = Unstored(*error.faults)
    made.result = result
    return made


def sweep(
    source: Sweep | SweepLike,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: Scheduler | None = None,
    shard: str | None = None,
    progress: ProgressLike = False,
    overrides: Document | None = None,
) -> ShownSweep:
    """Plan a study for each combination of parameters and each seed. The result's `runs` is a DataFrame.

    `source` is a sweep file, a bundled example's name, or a dict with the file's keys. With `out`, each run is stored
    there as it finishes, and runs that are there already are not computed again. `jobs` is a number of worker
    processes, or -1 for one a core. `scheduler` is a Dask scheduler's address, a Dask client or cluster, "slurm" or
    "pbs". With `shard="2/10"` only that tenth is run, and no tables are written. A run that fails raises nothing: see
    the columns `status` and `error`. `overrides` sets the study's keys in all runs, as `--set` does.
    """
    check_workers(jobs, scheduler)
    check_progress(progress)
    result = run_all(load_sweep(source, overrides), out, jobs=jobs, scheduler=scheduler, shard=shard, progress=progress)
    if out is not None and shard is None:
        Folder(out).publish(result)
    return shown(result)


def run_all(
    loaded: Sweep,
    out: str | os.PathLike[str] | None,
    *,
    jobs: int,
    scheduler: Scheduler | None,
    shard: str | None,
    progress: ProgressLike,
) -> SweepResult:
    """Compute and store the runs that `out` lacks. No tables are written."""
    if isinstance(scheduler, str) and scheduler in SYSTEMS:
        job_script(loaded, scheduler, out)  # for its faults, before the folder is touched
    index, folder = index_of(loaded), None if out is None else Folder(out)
    wanted = shard_of(index, shard)
    combinations = {entry.key: one for entry, one in zip(index.combinations, loaded.combinations, strict=True)}
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.begun(index))
        rows = finished(folder, wanted)
        waiting = [run for run in wanted if run not in rows]
        tasks = [_task(run, combinations[run[0]], index.release, loaded.spec.time_limit_seconds) for run in waiting]
        progress_meter = stack.enter_context(meter(len(wanted), len(rows), progress))
        if rows:
            progress_meter.notify(f"{len(rows):,} of {len(wanted):,} runs are stored already")
        outcomes = stack.enter_context(closing(_outcomes(tasks, loaded, jobs, scheduler, out, progress_meter)))
        for outcome in outcomes if tasks else ():
            rows[outcome.key, outcome.seed] = row_of(outcome)
            try:
                if folder:
                    folder.store(outcome)
            except InputError as error:
                raise unstored(error, SweepResult(index, rows)) from None
            progress_meter.advance(failed=isinstance(outcome, Failure))
    return SweepResult(index, rows)


def check_workers(jobs: int, scheduler: Scheduler | None) -> None:
    check(jobs=jobs)
    if scheduler is not None and jobs != 1:
        raise InputError("jobs: is for this machine, and cannot stand beside scheduler")
    if isinstance(scheduler, str) and scheduler not in SYSTEMS and not re.fullmatch(r"\S+:\d+/?", scheduler):
        raise InputError(f"scheduler: must be an address such as tcp://HOST:8786, slurm or pbs, not {scheduler!r}")


def shard_of(index: Index, shard: str | None) -> list[RunId]:
    """Runs are dealt out in turn, so that each shard gets its share of the slow combinations."""
    if shard is None:
        return index.runs()
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", str(shard))
    number, count = map(int, found.groups()) if found else (0, 0)
    if count == 0 or number > count:
        raise InputError(f"shard: must be I/N with I at most N, such as 3/10, not {shard!r}")
    # Shard 0 is shard N, so a job array may count from 0 or from 1.
    return index.runs()[(number - 1) % count :: count]


def finished(folder: Folder | None, runs: Sequence[RunId]) -> dict[RunId, Row]:
    if folder is None:
        return {}
    return {run: row_of(found) for run in runs if isinstance(found := folder.find(run), Run)}


def _task(run: RunId, combination: Combination, release: str, time_limit: float) -> Task:
    variant = combination.variant
    return Task(*run, variant.base, variant.changes, release, combination.method, time_limit)


def _outcomes(
    tasks: Sequence[Task],
    loaded: Sweep,
    jobs: int,
    scheduler: Scheduler | None,
    out: str | os.PathLike[str] | None,
    progress_meter: Meter,
) -> Generator[RunOutcome, None, None]:
    if scheduler is None:
        from planner.sweeps.local import on_this_machine, worker_count

        yield from on_this_machine(tasks, loaded.bases, worker_count(int(jobs), progress_meter.notify))
        return
    require("distributed", "cluster")
    from planner.sweeps.remote import connected, on_cluster

    with ExitStack() as stack:
        if isinstance(scheduler, str) and scheduler in SYSTEMS:
            scheduler = stack.enter_context(submitted(loaded, scheduler, out, progress_meter.notify))
        yield from on_cluster(tasks, loaded.bases, stack.enter_context(connected(scheduler)), progress_meter.notify)

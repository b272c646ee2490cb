"""Gathering the runs of shards."""

import os
from collections.abc import Iterator, Sequence

from network.errors import InputError
from planner.sweeps.result import ShownSweep, shown
from planner.sweeps.run import unstored
from results.files.sweep_folder import Folder
from results.records.sweep_index import Index
from results.records.sweep_run import Failure, Run, RunId, row_of
from results.tables.sweep.result import SweepResult


def merge_sweeps(sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> ShownSweep:
    """Join the folders of a sweep's shards in `out`, and write its tables."""
    if isinstance(sources, str | os.PathLike) or not (sources := list(sources)):
        raise InputError("sources: must be a list of at least one folder")
    Folder(out).publish(result := merge(sources, out))
    return shown(result)


def merge(sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> SweepResult:
    """Copy one sweep's runs from these folders into `out`, which may be one of them. No tables are written."""
    folders, target = [Folder(source) for source in sources], Folder(out)
    index = folders[0].index()
    faults = [
        f"{folder.path}: holds another sweep than {folders[0].path}: its study, parameters or seeds differ"
        for folder in folders[1:]
        if (other := folder.index()).seeds != index.seeds or other.combinations != index.combinations
    ]
    if faults:
        raise InputError(*faults)
    try:
        with target.begun(index):
            rows = {}
            for run, best, stored in _best_runs(index, folders, target):
                if not stored:
                    target.store(best)
                rows[run] = row_of(best)
    except InputError as error:
        rows = {run: row_of(best) for run, best, _ in _best_runs(index, folders, target)}
        raise unstored(error, SweepResult(index, rows)) from None
    return SweepResult(index, rows)


def _best_runs(index: Index, folders: Sequence[Folder], target: Folder) -> Iterator[tuple[RunId, Run | Failure, bool]]:
    """Each run that any folder has, finished if one has it so, and whether `target` has it already."""
    for place, run in enumerate(index.runs()):
        best = stored = target.find(run)
        # Shards are dealt their runs in turn, so with the folders in order the first one tried has the run.
        first = place % len(folders)
        for folder in (*folders[first:], *folders[:first]):
            if isinstance(best, Run):
                break
            best = folder.find(run) or best
        if best is not None:
            yield run, best, best == stored

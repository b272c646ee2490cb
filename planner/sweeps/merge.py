"""Gathering the runs of shards."""

import os
from collections.abc import Sequence

from network.errors import InputError
from results.files.sweep_folder import Folder
from results.records.sweep_run import Run, row_of
from results.tables.sweep.result import SweepResult


def merge(sources: Sequence[str | os.PathLike[str]], out: str | os.PathLike[str]) -> SweepResult:
    """Copy one sweep's runs from these folders into `out`, which may be one of them, and write its tables there."""
    folders, target = [Folder(source) for source in sources], Folder(out)
    index = folders[0].index()
    faults = [
        f"{folder.path}: holds another sweep than {folders[0].path}: its study, parameters, seeds or release differ"
        for folder in folders[1:]
        if (other := folder.index()).seeds != index.seeds or other.combinations != index.combinations
    ]
    if faults:
        raise InputError(*faults)
    target.begin(index)
    rows = {}
    for place, run in enumerate(index.runs()):
        best = stored = target.find(run)
        # Shards are dealt their runs in turn, so with the folders in order the first one tried has the run.
        first = place % len(folders)
        for folder in (*folders[first:], *folders[:first]):
            if isinstance(best, Run):
                break
            best = folder.find(run) or best
        if best is not None:
            if best != stored:
                target.store(best)
            rows[run] = row_of(best)
    result = SweepResult(index, rows)
    target.publish(result)
    return result

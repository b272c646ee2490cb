"""One run, as every kind of worker performs it."""

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from network.errors import SolveError
from results.records.sweep_run import Failure, Run, release, study_key
from scenarios.study.study import Study
from scenarios.sweeps.spec import SEARCH

RunOutcome = Run | Failure
WORKER_DIED = "its worker died each time it was tried; it may have run out of memory"
WORKER_MIB = 400  # the least memory for a worker, which takes about 330 MiB while it compiles
_MAX_ERROR_LENGTH = 2000


class Task(NamedTuple):
    key: str
    seed: int
    base: int  # these two are a `Variant`'s
    changes: str
    release: str  # of the command
    method: str = SEARCH
    time_limit: float = 0  # seconds, for another method than the search

    def failed(self, cause: BaseException | str) -> Failure:
        error = cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}".removesuffix(": ")
        return Failure(key=self.key, seed=self.seed, error=error.encode(errors="replace").decode()[:_MAX_ERROR_LENGTH])


def perform(task: Task, bases: Sequence[Study]) -> RunOutcome:
    """Only Ctrl-C is raised: the plan of an interrupted search is never mistaken for a finished run."""
    try:
        study = _study(bases[task.base], task.changes)
        if task.release != release() or study_key(study.fingerprint, task.method, task.time_limit) != task.key:
            raise RuntimeError(f"the worker has feeder-planner {release()}; install the release that started the sweep")
        from planner.sweeps.methods import planned  # The driver of a cluster needs no compiler.

        return planned(study, task.key, task.seed, task.method, task.time_limit)
    except SolveError as error:
        return task.failed(str(error))
    except Exception as error:
        return task.failed(error)


@lru_cache(maxsize=2)
def _study(base: Study, changes: str) -> Study:
    return base.changed(json.loads(changes))

"""The arguments that mean the same in every function."""

from collections.abc import Iterator
from numbers import Integral, Real

from network.errors import InputError

ALL_CORES = -1
TIME_LIMIT = 60.0  # seconds, for one method


def faults_of(*, seed: object = 0, jobs: object = 1, time_limit: object = TIME_LIMIT) -> Iterator[str]:
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not 0 < float(time_limit) <= 1e9:
        yield f"time limit: must be a number of seconds above 0 and up to 1e9, not {time_limit!r}"
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        yield f"seed: must be a whole number of at least 0, not {seed!r}"
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or (int(jobs) < 1 and jobs != ALL_CORES):
        yield f"jobs: must be a whole number of at least 1, or -1 for all cores, not {jobs!r}"


def check(**arguments: object) -> None:
    if faults := list(faults_of(**arguments)):
        raise InputError(*faults)


def thread_count(jobs: int) -> int:
    """All cores are those that this process may use, as under a batch system or in a container."""
    check(jobs=jobs)
    if jobs != ALL_CORES:
        return int(jobs)
    from joblib import cpu_count

    return int(cpu_count())

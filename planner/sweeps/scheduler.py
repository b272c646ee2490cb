"""What a sweep accepts as its scheduler, stated without importing Dask, which is optional."""

from collections.abc import Mapping
from typing import Protocol


class DaskClient(Protocol):
    """A `distributed.Client`."""

    def nthreads(self) -> Mapping[str, int]: ...


class DaskCluster(Protocol):
    """Any cluster that a client can connect to, such as a `distributed.LocalCluster`."""

    @property
    def scheduler_address(self) -> str: ...


Scheduler = str | DaskClient | DaskCluster  # Text is a scheduler's address, "slurm" or "pbs".

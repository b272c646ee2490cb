"""Dask workers as SLURM or PBS jobs."""

import asyncio
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from network.errors import InputError
from planner.extras import require
from planner.sweeps.job_script import Out, cluster_class, configured, job_class, job_options
from planner.sweeps.scheduler import DaskCluster
from scenarios.sweeps.resolve import Sweep
from scenarios.sweeps.spec import Cluster

if TYPE_CHECKING:
    from dask_jobqueue import JobQueueCluster

_POLL_SECONDS = 0.2
_GRACE_POLLS = 5  # beyond Dask's own timeout for a lost worker


@contextmanager
def submitted(sweep: Sweep, system: str, out: Out, notify: Callable[[str], None]) -> Iterator[DaskCluster]:
    """A cluster whose jobs are in the queue. They are cancelled when the block ends."""
    options, kind, section = job_options(sweep, system, out), cluster_class(system), sweep.spec.cluster
    assert section is not None
    command = kind.job_cls.submit_command
    if not shutil.which(command):
        raise InputError(f"scheduler: {system} needs the command {command}; run the sweep on a node that has it")
    refusals: list[str] = []
    running = require("distributed", "cluster").Status.running

    class Job(job_class(system)):  # type: ignore[misc]
        async def start(self) -> None:
            """Dask would only log a refusal, and the sweep would wait for ever."""
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                _, _, stderr = str(error).rpartition("stderr:")
                refusals.append(stderr.strip())
                self.status = running  # Dask insists on it; without a job's id, closing does nothing.
                notify(f"{command} refused a job: {refusals[-1]}")

    listening = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    listening |= configured(system, "scheduler-options") or {}
    try:
        if logs := options["log_directory"]:
            Path(logs).mkdir(parents=True, exist_ok=True)
        cluster = kind(**options, job_cls=Job, scheduler_options=listening)
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(f"{sweep.origin}: cluster: {error}") from None
    with cluster:
        cluster.sync(_submit, cluster, section.jobs)
        if len(refusals) == section.jobs:
            raise InputError(f"{sweep.origin}: cluster: {command} refused the job: {refusals[0]}")
        if logs:
            notify(f"the jobs are in the queue; if no worker arrives, see their logs in {logs}")
        replacing = asyncio.run_coroutine_threadsafe(_replace_ended(cluster, section), cluster.loop.asyncio_loop)
        try:
            yield cluster
        finally:
            replacing.cancel()


async def _submit(cluster: "JobQueueCluster", jobs: int) -> None:
    cluster.scale(jobs=jobs)
    await cluster


async def _replace_ended(cluster: "JobQueueCluster", section: Cluster) -> None:
    """Submit a job for each that reaches its time limit. Dask's `adapt` misses the end of a job of several workers."""
    from dask import config, utils

    # A worker may be restarting; and Dask must have had its own look first, or it would cancel the new job.
    grace = utils.parse_timedelta(config.get("distributed.deploy.lost-worker-timeout")) + _GRACE_POLLS * _POLL_SECONDS
    seen: dict[str, float] = {}
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        now = time.monotonic()
        seen |= {worker.rpartition("-")[0] if section.cores > 1 else worker: now for worker in cluster.observed}
        if ended := {job for job, last in seen.items() if now - last > grace}:
            seen = {job: last for job, last in seen.items() if job not in ended}
            await cluster.scale_down(ended)
            await _submit(cluster, section.jobs)

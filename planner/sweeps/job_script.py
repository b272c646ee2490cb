"""What a SLURM or PBS job asks for and runs."""

import os
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from network.errors import InputError
from planner.extras import require
from planner.sweeps.task import WORKER_MIB
from results.files.sweep_folder import Folder
from scenarios.sweeps.resolve import Sweep
from scenarios.sweeps.spec import Cluster

if TYPE_CHECKING:
    from dask_jobqueue import JobQueueCluster
    from dask_jobqueue.core import Job

SYSTEMS = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
Out = str | os.PathLike[str] | None


def job_script(sweep: Sweep, system: str, out: Out) -> str:
    """What each job of a sweep into `out` would run. Nothing is started or made."""
    options = job_options(sweep, system, out)
    return str(job_class(system)("tcp://SCHEDULER:PORT", name="WORKER", **options).job_script())


def job_options(sweep: Sweep, system: str, out: Out) -> dict[str, Any]:
    """What is `None` comes from Dask's own configuration."""
    section = _section(sweep, system)
    return {
        "job_name": "feeder-planner",
        "cores": section.cores,
        "processes": section.cores,
        "memory": f"{section.memory_gb}GiB",
        "job_extra_directives": list(section.directives) or None,
        "job_script_prologue": list(section.prologue) or None,
        "worker_extra_args": [
            "--no-dashboard",
            *(configured(system, "worker-extra-args") or configured(system, "extra") or ()),
        ],
        "log_directory": _logs(system, out),
        "python": section.python or configured(system, "python") or sys.executable,
        **section.model_dump(include={"walltime", "queue", "account", "interface"}),
    }


def job_class(system: str) -> "type[Job]":
    """dask-jobqueue pastes names and paths into its script as they are. These jobs keep each one word."""

    class QuotingJob(cluster_class(system).job_cls):  # type: ignore[misc]
        def __init__(self, *arguments: object, log_directory: str | None, python: str, **options: Any) -> None:
            for key in ("queue", "account", "interface"):
                options[key] = options[key] and shlex.quote(options[key])
            # Any other text may be a command or hold a variable, for the nodes' shell to read.
            python = shlex.quote(python) if os.path.exists(python) else python  # noqa: PTH110
            # The library makes the folder that it is given, even for a dry run. This stand-in exists already.
            super().__init__(*arguments, log_directory=log_directory and os.devnull, python=python, **options)
            if log_directory:
                folder = log_directory.replace("%", "%%") if system == "slurm" else log_directory
                self.job_header: str = re.sub(
                    rf"(?<= -[eo] ){os.devnull}(/.*)", lambda found: shlex.quote(folder + found[1]), self.job_header
                )

    return QuotingJob


def cluster_class(system: str) -> "type[JobQueueCluster]":
    handler = signal.getsignal(signal.SIGINT)
    library = require("dask_jobqueue", "cluster")
    if signal.getsignal(signal.SIGINT) is not handler:  # Its import turns Ctrl-C into a silent exit with status 0.
        signal.signal(signal.SIGINT, handler)
    return getattr(library, SYSTEMS[system])


def configured(system: str, key: str) -> Any:
    cluster_class(system)  # which adds its defaults
    return require("dask", "cluster").config.get(f"jobqueue.{system}.{key}", None)


def _section(sweep: Sweep, system: str) -> Cluster:
    if (section := sweep.spec.cluster) is None:
        raise InputError(f"{sweep.origin}: cluster: missing; {system} needs its jobs, cores and memory_gb")
    if (each := 1024 * section.memory_gb / section.cores) < WORKER_MIB:
        raise InputError(
            f"{sweep.origin}: cluster.memory_gb: {section.memory_gb:g} GiB for {section.cores:,} cores leaves each"
            f" worker {int(each)} MiB of memory, and one needs at least {WORKER_MIB}; ask for {section.cores / 2:g} GiB"
            " or more, or for fewer cores"
        )
    return section


def _logs(system: str, out: Out) -> str | None:
    if not (folder := configured(system, "log-directory") if out is None else Folder(out).path / "logs"):
        return None
    logs = str(Path(folder).absolute())
    if re.search(r"[\\\n\r]", logs):
        raise InputError(f"{logs!r}: {system} cannot write its logs to a path with a backslash or a line break")
    return logs

"""Runs on a Dask cluster. Importing this needs the extra `cluster`."""

import math
import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue

from dask import config
from distributed import Client, Future, KilledWorker, Worker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

from network.errors import InputError
from planner.sweeps.scheduler import Scheduler
from planner.sweeps.task import WORKER_DIED, WORKER_MIB, RunOutcome, Task, perform
from scenarios.study.study import Study

Notify = Callable[[str], None]
_CHUNK = 32  # Submitting tasks one by one would cost the scheduler more than running them does.
_POLL_SECONDS = 2.0
_TASKS_A_THREAD = 3  # in flight, so that no worker waits for the driver


class Bases(WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join later."""

    def __init__(self, bases: Sequence[Study]) -> None:
        self._pickled = pickle.dumps(list(bases))
        self._bases: list[Study] | None = None

    def unpacked(self) -> list[Study]:
        # Not in `setup`, where a slow import would hold up the worker's heartbeat.
        if self._bases is None:
            import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

            threadpool_limits(1)
            self._bases = pickle.loads(self._pickled)
        return self._bases

    def setup(self, worker: Worker) -> None:
        """Dask pauses a worker that is short of memory until it has stored its data on disk. Ours have none to store,
        so one would keep its runs for ever. Without pausing, it finishes them, or it dies and they go to another.
        """
        if worker.memory_manager.memory_pause_fraction is not False:
            worker.memory_manager.memory_pause_fraction = math.inf  # Unlike `False`, this also ends a pause.

    def teardown(self, worker: Worker) -> None:
        if not any(isinstance(other, Bases) and other is not self for other in worker.plugins.values()):
            worker.memory_manager.memory_pause_fraction = config.get("distributed.worker.memory.pause")


@contextmanager
def connected(scheduler: Scheduler) -> Iterator[Client]:
    """A client for an address or a cluster object. A client that is given stays open."""
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client


def on_cluster(
    tasks: Sequence[Task], bases: Sequence[Study], client: Client, notify: Notify
) -> Generator[RunOutcome, None, None]:
    """Yield each task's outcome as it finishes. Dask moves the runs of a dead worker to others."""
    name = f"feeder-planner-{uuid.uuid4().hex}"
    _check_memory(client, notify)
    try:
        client.register_plugin(Bases(bases), name=name)
    except Exception as error:
        raise InputError(
            f"scheduler: the workers cannot take the study ({type(error).__name__}: {error});"
            " install this release of feeder-planner for the scheduler and each worker"
        ) from None
    in_flight: dict[Future, Task] = {}
    try:
        # Dask blames a worker's death on every run that waited there. So each run that it gives up on is tried with
        # no other beside it, and fails only if its workers die then too.
        suspects: list[Task] = []
        for outcome in _stream(iter(tasks), in_flight, name, client, notify):
            if isinstance(outcome, Task):
                if not suspects:
                    _check_memory(client, notify)  # of those that have joined since
                notify("workers are dying, perhaps for lack of memory; their runs will be tried again one by one")
                suspects.append(outcome)
            else:
                yield outcome
        for suspect in suspects:
            for outcome in _stream(iter([suspect]), in_flight, name, client, notify):
                yield suspect.failed(WORKER_DIED) if isinstance(outcome, Task) else outcome
    except OSError as error:
        raise _lost(error) from None
    finally:
        if client.status == "running":
            with suppress(Exception):  # The scheduler may be gone, and that must not hide why the sweep ended.
                client.cancel(list(in_flight))
                client.unregister_worker_plugin(name)


def _stream(
    tasks: Iterator[Task], in_flight: dict[Future, Task], name: str, client: Client, notify: Notify
) -> Iterator[RunOutcome | Task]:
    """Yield each task's outcome, or the task itself if Dask gave up on it because its workers died.

    Only a few tasks a worker are in flight, so that neither driver nor scheduler grows with the sweep.
    """
    finished: SimpleQueue[Future] = SimpleQueue()
    window, polled, more = 0, -_POLL_SECONDS, True
    while more or in_flight:
        if client.status != "running":
            raise _lost("the connection closed")
        if time.monotonic() - polled >= _POLL_SECONDS:
            window, polled = _window(client, notify), time.monotonic()
        if more and window - len(in_flight) >= _CHUNK:
            batch = list(islice(tasks, window - len(in_flight)))
            more = bool(batch)
            keys = [f"plan-{uuid.uuid4().hex}" for _ in batch]
            futures = client.map(_work, [pickle.dumps(task) for task in batch], key=keys, plugin=name) if batch else []
            for future, task in zip(futures, batch, strict=True):
                in_flight[future] = task
                future.add_done_callback(finished.put)
            continue
        try:
            done = [finished.get(timeout=_POLL_SECONDS)]
        except Empty:
            continue
        done += [finished.get() for _ in range(finished.qsize())]
        yield from _outcomes({future: in_flight.pop(future) for future in done}, client, finished, in_flight)


def _outcomes(
    done: dict[Future, Task], client: Client, finished: SimpleQueue[Future], in_flight: dict[Future, Task]
) -> Iterator[RunOutcome | Task]:
    gathered = client.gather([future for future in done if future.status == "finished"], errors="skip")
    found = {(outcome.key, outcome.seed): outcome for outcome in gathered}
    for future, task in done.items():
        if (task.key, task.seed) in found:
            yield found[task.key, task.seed]
        elif future.status == "cancelled":
            raise _lost("its runs were cancelled")
        elif future.status == "error":
            error = future.exception()
            yield task if isinstance(error, KilledWorker) else task.failed(error)
        else:  # Its worker died before the outcome was fetched, and Dask is running it again.
            in_flight[future] = task
            future.add_done_callback(finished.put)
            continue
        future.release()


def _window(client: Client, notify: Notify) -> int:
    threads = list(client.nthreads().values())
    if not threads:
        notify("the scheduler has no workers; waiting for some")
    elif max(threads) > 1:
        notify("a worker's threads slow each other down; start workers with --nthreads 1 --nworkers CORES")
    return 2 * _CHUNK + _TASKS_A_THREAD * sum(threads)


def _check_memory(client: Client, notify: Notify) -> None:
    # In some releases, `client.scheduler_info` lists five workers only.
    try:
        workers = client.sync(client.scheduler.identity)["workers"]
    except (OSError, AttributeError) as error:  # A client that is closed has no scheduler.
        raise _lost(error) from None
    limits = [worker["memory_limit"] or 0 for worker in workers.values()]
    if small := [limit for limit in limits if 0 < limit < WORKER_MIB * 2**20]:
        short = f"a memory limit of {max(small) // 2**20} MiB or less, and a worker needs at least {WORKER_MIB} MiB"
        if len(small) == len(limits):
            raise InputError(f"scheduler: its workers have {short}; start them with a higher --memory-limit")
        notify(f"some workers have {short}")


def _lost(cause: object) -> InputError:
    return InputError(f"scheduler: was lost ({cause}); run the sweep again to resume")


def _work(task: bytes, plugin: str) -> RunOutcome:
    """The task is packed, since Dask would take a tuple apart in search of its own keys."""
    return perform(pickle.loads(task), get_worker().plugins[plugin].unpacked())

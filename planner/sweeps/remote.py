"""Runs on a Dask cluster. Importing this needs the extra `cluster`."""

import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

from network.errors import InputError
from planner.sweeps.scheduler import Scheduler
from planner.sweeps.task import WORKER_DIED, RunOutcome, Task, perform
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
    try:
        client.register_plugin(Bases(bases), name=name)
    except Exception as error:
        raise InputError(
            f"scheduler: the workers cannot take the study ({type(error).__name__}: {error});"
            " install this release of feeder-planner for the scheduler and each worker"
        ) from None
    in_flight: dict[Future, Task] = {}
    try:
        yield from _stream(iter(tasks), in_flight, name, client, notify)
    except OSError as error:
        raise _lost(error) from None
    finally:
        if client.status == "running":
            with suppress(Exception):  # The scheduler may be gone, and that must not hide why the sweep ended.
                client.cancel(list(in_flight))
                client.unregister_worker_plugin(name)


def _stream(
    tasks: Iterator[Task], in_flight: dict[Future, Task], name: str, client: Client, notify: Notify
) -> Iterator[RunOutcome]:
    """Keep a few tasks a worker in flight, so that neither driver nor scheduler grows with the sweep."""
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
) -> Iterator[RunOutcome]:
    gathered = client.gather([future for future in done if future.status == "finished"], errors="skip")
    found = {(outcome.key, outcome.seed): outcome for outcome in gathered}
    for future, task in done.items():
        if (task.key, task.seed) in found:
            yield found[task.key, task.seed]
        elif future.status == "cancelled":
            raise _lost("its runs were cancelled")
        elif future.status == "error":
            error = future.exception()
            yield task.failed(WORKER_DIED if isinstance(error, KilledWorker) else error)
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


def _lost(cause: object) -> InputError:
    return InputError(f"scheduler: was lost ({cause}); run the sweep again to resume")


def _work(task: bytes, plugin: str) -> RunOutcome:
    """The task is packed, since Dask would take a tuple apart in search of its own keys."""
    return perform(pickle.loads(task), get_worker().plugins[plugin].unpacked())

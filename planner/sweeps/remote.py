"""Runs on a Dask cluster. Importing this needs the extra `cluster`."""

import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

from network.errors import InputError
from planner.sweeps.task import WORKER_DIED, Outcome, Task, perform
from scenarios.study.study import Study

Tell = Callable[[str], None]
_CHUNK = 32  # Submitting tasks one by one would cost the scheduler more than running them does.
_LOOK_SECONDS = 2.0


class Bases(WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join later."""

    def __init__(self, bases: Sequence[Study]) -> None:
        self._parcel = pickle.dumps(list(bases))
        self._bases: list[Study] | None = None

    def unpacked(self) -> list[Study]:
        # Not in `setup`, where a slow import would hold up the worker's heartbeat.
        if self._bases is None:
            import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

            threadpool_limits(1)
            self._bases = pickle.loads(self._parcel)
        return self._bases


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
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
    tasks: Sequence[Task], bases: Sequence[Study], client: Any, tell: Tell
) -> Generator[Outcome, None, None]:
    """Yield each task's outcome as it finishes. Dask moves the runs of a dead worker to others."""
    name = f"feeder-planner-{uuid.uuid4().hex}"
    try:
        client.register_plugin(Bases(bases), name=name)
    except Exception as error:
        raise InputError(
            f"scheduler: the workers cannot take the study ({type(error).__name__}: {error});"
            " install this release of feeder-planner for the scheduler and each worker"
        ) from None
    flying: dict[Any, Task] = {}
    try:
        yield from _stream(iter(tasks), flying, name, client, tell)
    except OSError as error:
        raise _lost(error) from None
    finally:
        if client.status == "running":
            with suppress(Exception):  # The scheduler may be gone, and that must not hide why the sweep ended.
                client.cancel(list(flying))
                client.unregister_worker_plugin(name)


def _stream(tasks: Iterator[Task], flying: dict[Any, Task], name: str, client: Any, tell: Tell) -> Iterator[Outcome]:
    """Keep a few tasks a worker in flight, so that neither driver nor scheduler grows with the sweep."""
    finished: SimpleQueue[Any] = SimpleQueue()
    window, looked, more = 0, -_LOOK_SECONDS, True
    while more or flying:
        if client.status != "running":
            raise _lost("the connection closed")
        if time.monotonic() - looked >= _LOOK_SECONDS:
            window, looked = _window(client, tell), time.monotonic()
        if more and window - len(flying) >= _CHUNK:
            batch = list(islice(tasks, window - len(flying)))
            more = bool(batch)
            keys = [f"plan-{uuid.uuid4().hex}" for _ in batch]
            futures = client.map(_work, [pickle.dumps(task) for task in batch], key=keys, plugin=name) if batch else []
            for future, task in zip(futures, batch, strict=True):
                flying[future] = task
                future.add_done_callback(finished.put)
            continue
        try:
            done = [finished.get(timeout=_LOOK_SECONDS)]
        except Empty:
            continue
        done += [finished.get() for _ in range(finished.qsize())]
        yield from _outcomes({future: flying.pop(future) for future in done}, client, finished, flying)


def _outcomes(
    done: dict[Any, Task], client: Any, finished: SimpleQueue[Any], flying: dict[Any, Task]
) -> Iterator[Outcome]:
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
            flying[future] = task
            future.add_done_callback(finished.put)
            continue
        future.release()


def _window(client: Any, tell: Tell) -> int:
    threads = list(client.nthreads().values())
    if not threads:
        tell("the scheduler has no workers; waiting for some")
    elif max(threads) > 1:
        tell("a worker's threads slow each other down; start workers with --nthreads 1 --nworkers CORES")
    return 2 * _CHUNK + 3 * sum(threads)


def _lost(cause: object) -> InputError:
    return InputError(f"scheduler: was lost ({cause}); run the sweep again to resume")


def _work(task: bytes, plugin: str) -> Outcome:
    """The task is packed, since Dask would take a tuple apart in search of its own keys."""
    return perform(pickle.loads(task), get_worker().plugins[plugin].unpacked())

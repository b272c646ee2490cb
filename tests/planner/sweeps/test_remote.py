import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from pandas.testing import assert_frame_equal

from network.errors import InputError
from planner.sweeps.run import sweep
from results.files.sweep_folder import load_sweep_result
from tests.planner.sweeps import loopback, tiny

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with loopback.cluster(tmp_path / "nodes") as started:
        yield started


def test_dask_gives_the_serial_runs_though_a_worker_is_killed_and_then_the_scheduler(cluster, tmp_path, reference):
    address, scheduler = cluster
    tiny_sweep = {"study": tiny.study(tiny.Instrumented, tmp_path), "seeds": 3, "grid": tiny.GRID}
    result = sweep(tiny_sweep, tmp_path / "out", scheduler=address)
    assert (tmp_path / "killed").exists()
    assert_frame_equal(tiny.timeless(result.runs), reference)
    arrivals = (tmp_path / "arrivals").read_text().splitlines()
    assert len(arrivals) == len(set(arrivals))
    assert set((tmp_path / "threads").read_text().split()) == {"1"}

    with distributed.Client(address, set_as_default=False) as client:
        assert sweep(tiny_sweep | {"seeds": 10}, tmp_path / "out", scheduler=client).counts == {"done": 40}
        plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
        assert not [name for names in plugins.values() for name in names if "planner" in name]

    def kill_the_scheduler():
        tiny.wait_for(lambda: len(tiny.stored(tmp_path / "out")) > 40)
        scheduler.kill()

    with ThreadPoolExecutor(1) as pool, dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
        pool.submit(kill_the_scheduler)
        with pytest.raises(InputError, match=r"scheduler: was lost .* resume"):
            sweep(tiny_sweep | {"seeds": 500}, tmp_path / "out", scheduler=address)
    assert load_sweep_result(tmp_path / "out").counts.keys() == {"done", "missing"}


def test_a_scheduler_that_does_not_answer_is_bad_input(source):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(source, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")

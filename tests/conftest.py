import gc
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from planner.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Walking the libraries' objects over and over would take the garbage collector a twelfth of the suite's time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def empty_tables_are_built_once():
    """pandapower takes a tenth of a second over the empty tables of each net, and the tests make many."""
    if not (pandapower := sys.modules.get("pandapower")):  # No test that was collected imports it.
        yield
        return
    build, built = pandapower.pandapowerNet.create_dataframes, {}

    def table(key, columns):
        if (name := (key, repr(columns))) not in built:
            built[name] = build({key: columns})[key]
        return built[name].copy()

    def copies(data):
        data.update({key: table(key, columns) for key, columns in data.items() if isinstance(columns, dict)})
        return data

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pandapower.pandapowerNet, "create_dataframes", staticmethod(copies))
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder, and return its `status`, `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def quick_tuning(monkeypatch):
    """For a test with a profile that is not about how good the controllers' settings are."""
    from planner.methods.tuning.over_profile import QUICK, ProfileTuner

    tuned = ProfileTuner.tuned

    def quickly(tuner, plan, tunables, depth, *others, **named):
        return tuned(tuner, plan, tunables, QUICK, *others, **named)

    monkeypatch.setattr(ProfileTuner, "tuned", quickly)

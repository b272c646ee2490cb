import pytest

from planner import planning
from planner.sweeps.run import sweep
from tests.planner.sweeps import tiny


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The runs of the tiny sweep, in one process and uninterrupted."""
    return tiny.timeless(sweep(tiny.write(tmp_path_factory.mktemp("reference"))).runs)


@pytest.fixture
def source(tmp_path):
    return tiny.write(tmp_path)


@pytest.fixture
def computed(monkeypatch, reference):
    """Lists the runs of this process in `seeds`, and calls `before(study, seed)` ahead of each."""

    class Spy:
        def __init__(self):
            self.seeds, self.before, self._plan = [], lambda study, seed: None, planning.bare_plan

        def __call__(self, study, seed):
            self.before(study, seed)
            self.seeds.append(seed)
            return self._plan(study, seed=seed)

    monkeypatch.setattr(planning, "bare_plan", spy := Spy())
    return spy

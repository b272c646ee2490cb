import pytest

from planner.analysis.dispatch.solve import solve_dispatch
from scenarios.bundled import examples
from scenarios.cases.dispatch.question import load_dispatch


@pytest.fixture
def edited(tmp_path):
    """Dispatch a bundled example after replacing pieces of its text."""

    def solve(name, *changes, demands=()):
        text = examples("dispatch")[name].read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return solve_dispatch(load_dispatch(tmp_path / "case.toml", demands))

    return solve

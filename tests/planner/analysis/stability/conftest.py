import pytest

from planner.analysis.stability.solve import solve_loadability
from scenarios.bundled import examples
from scenarios.cases.loadability import load_loadability


@pytest.fixture
def solved(tmp_path):
    """Solve a case that has this text after its format line."""

    def solve(text, method=None):
        (tmp_path / "case.toml").write_text("format = 1\n" + text, encoding="utf-8")
        return solve_loadability(load_loadability(tmp_path / "case.toml", method))

    return solve


@pytest.fixture
def edited(solved):
    """Solve a bundled example after replacing pieces of its text."""

    def solve(name, *changes, method=None):
        text = examples("loadability")[name].read_text(encoding="utf-8")
        for old, new in (("format = 1", ""), *changes):
            assert old in text
            text = text.replace(old, new, 1)
        return solved(text, method)

    return solve

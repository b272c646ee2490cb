import pytest

from planner.analysis.opf.solve import solve_opf
from scenarios.cases.opf.question import load_opf


@pytest.fixture
def solved(tmp_path):
    """Solve a case file that has this text after its format line."""

    def solve(text):
        (tmp_path / "case.toml").write_text("format = 1\n" + text, encoding="utf-8")
        return solve_opf(load_opf(tmp_path / "case.toml"))

    return solve

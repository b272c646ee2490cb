import re

import pytest
from rich.console import Console

from planner.cli import summary, terminal
from tests.results import runs


@pytest.fixture
def screen(capsys, monkeypatch):
    """What a terminal of 80 columns shows of a result, without its colours."""
    monkeypatch.setattr(Console, "is_terminal", True)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")

    def show(result):
        summary.show(result)
        return re.sub(r"\x1b\[[\d;]*m", "", "".join(capsys.readouterr()))

    return show


@pytest.mark.parametrize("run", [runs.awkward, runs.infeasible, runs.collapsed, runs.every_section, runs.with_profile])
def test_it_fits_80_columns(screen, run):
    shown = screen(run())
    assert max(map(len, shown.splitlines())) <= 80
    assert "…" not in shown


def test_it_shows_the_plan_beside_buying_nothing_with_names_as_typed(screen):
    result = runs.awkward()
    shown = screen(result)
    assert shown.startswith(runs.AWKWARD_TITLE)
    for title in ("What to install", "Switching schedule", "Dispatch", "Losses and voltages"):
        assert f"\n{title}" in shown
    for state, before in zip(result.levels, result.baseline.levels, strict=True):
        assert re.search(rf"\n{re.escape(state.name)} +{before.loss_kw:.1f} +{state.loss_kw:.1f} ", shown)
    assert re.search(rf"\ntotal +{result.total_cost:,.0f} +{result.baseline.total_cost:,.0f} ", shown)


def test_text_cannot_command_the_terminal(capsys):
    terminal.say("a\x1b[2J")
    terminal.show_table("", ["b\x07"], [["c\r:smile:"]])
    assert {r"a\x1b[2J", r"b\x07", r"c\r:smile:"} <= set(capsys.readouterr().out.split())

"""`planner plan --certify`"""

import json
import os
import signal
import sys
import threading
from pathlib import Path

import pytest

from planner import planning
from results.files import plan as plan_files
from results.records.plan import Plan

SMALL = ("three-banks-33", "--set", "capacitors.buses=[12, 24, 30]", "--no-report", "--out", "run")
BEST = 23_723.20  # by enumeration: 450 kvar at 12 and 24, and 1050 at 30


def stored():
    return json.loads(Path("run/result.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def no_files_but_the_result(monkeypatch):
    """Drawing the plots would take most of the time."""
    monkeypatch.setattr(plan_files, "_derived", lambda *_: ())


def test_the_bound_is_shown_and_stored(cli):
    done = cli("plan", *SMALL, "--certify")
    assert done.status == 0 and "proved optimal" in done.out
    assert stored()["bound"]["lower_bound"] == pytest.approx(BEST, abs=0.05)
    assert stored()["total_cost"] == pytest.approx(BEST, abs=0.01)


def test_a_better_plan_replaces_the_searchs():
    poor = planning.evaluate(planning.load_study(SMALL[0], {"capacitors.buses": [12, 24, 30]}), Plan())
    result = planning.certified(poor, 600)
    assert result.total_cost == pytest.approx(BEST, abs=0.01) and result.appraisal.npv > 0
    assert any("found a better plan" in warning for warning in result.warnings)


def test_the_plan_survives_a_time_limit_too_short_for_a_bound(cli):
    done = cli("plan", *SMALL, "--certify", "--time-limit", 0)
    assert done.status == 0 and "no bound is known" in done.out
    assert stored()["bound"]["lower_bound"] is None and stored()["feasible"]


forks = pytest.mark.skipif(sys.platform != "linux", reason="only a forked process inherits the fault")


@forks
def test_the_plan_survives_ctrl_c(cli, monkeypatch):
    def interrupted(*_, **__):
        os.kill(os.getppid(), signal.SIGINT)
        threading.Event().wait()

    monkeypatch.setattr(planning, "solve_exactly", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli("plan", *SMALL, "--certify").status == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert stored()["feasible"] and stored()["bound"] is None


@forks
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "its process ended on signal 9"),
        (lambda: os._exit(7), "its process ended with status 7"),
    ],
)
def test_the_plan_is_stored_first_and_survives_the_solvers_failure(cli, monkeypatch, fault, cause):
    monkeypatch.setattr(planning, "solve_exactly", lambda *_, **__: stored()["feasible"] and fault())
    done = cli("plan", *SMALL, "--certify")
    assert done.status == 0 and cause in done.err and "no bound is known" in done.out
    assert stored()["total_cost"] == pytest.approx(BEST, abs=0.01)
    assert stored()["bound"]["lower_bound"] is None and cause in stored()["bound"]["note"]


def test_a_missing_solver_is_reported_before_the_search(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    done = cli("plan", *SMALL, "--certify")
    assert done.status == 2 and 'pip install ".[opf]"' in done.err and not Path("run").exists()


def test_a_time_limit_alone_stops_the_search(cli):
    assert cli("plan", *SMALL, "--time-limit", 1e-6).status == 0
    assert (stored()["search"]["stopped_by"], stored()["bound"]) == ("time", None)

import json
import subprocess
import sys
from pathlib import Path

import pytest

from planner.methods import greedy

QUICK = ("compare", "three-banks-33", "--out", "run", "--no-report", "--methods")


def stored(name="comparison.json"):
    return json.loads(Path("run", name).read_text("utf-8"))


def test_the_table_the_file_and_the_chosen_plan(cli):
    done = cli(*QUICK, "greedy,opf-rounded")
    assert done.status == 0
    assert "The cheapest plan costs 23,723, from opf-rounded and greedy." in done.out
    assert "running greedy" in done.err
    assert stored()["lower_bound"] is None
    for row, method in zip(stored()["methods"], ("opf-rounded", "greedy"), strict=True):
        assert (row["method"], row["feasible"]) == (method, True)
        assert row["total_cost"] == pytest.approx(23_723.20, abs=0.005)
        assert row["seconds"] > 0
    assert {path.name for path in Path("run").glob("[!.]*")} == {
        *("comparison.json", "comparison.png", "methods.csv", "chosen-plan.json")
    }
    assert "23,723" in cli("evaluate", "three-banks-33", "run/chosen-plan.json", "--no-report").out
    assert cli(*QUICK, "greedy").status == 2


def test_a_budget_gets_a_search_of_its_own(cli):
    done = cli(*QUICK, "ga", "--budget", 210, "--json", "--jobs", -1)
    assert done.status == 0 and json.loads(done.out) == stored()
    assert 0 < stored()["choice"]["chosen"]["investment"] <= 210


def test_a_target_that_no_plan_meets_ends_with_status_3(cli):
    done = cli(*QUICK, "greedy", "--loss-target", 90)
    assert done.status == 3
    assert "No feasible plan with a loss reduction of at least 90 % was found." in done.out
    assert not Path("run/chosen-plan.json").exists()


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (["simplex"], "there is no 'simplex'"),
        ([""], "name at least one"),
        (["ga", "--time-limit", 0], "time limit: must be"),
        (["ga", "--budget", "nan"], "budget: must be"),
        (["ga", "--loss-target", 120], "loss target: must be"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, arguments, fault):
    done = cli(*QUICK, *arguments)
    assert (done.status, done.out) == (2, "")
    assert fault in done.err
    assert not Path("run").exists()


def test_ctrl_c_writes_what_was_found(cli, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(greedy, "run", interrupted)
    assert cli(*QUICK, "opf-rounded,greedy,exact").status == 130
    assert [row["status"] for row in stored()["methods"]] == ["done", "interrupted", "interrupted"]


def test_without_the_extra_the_rows_give_the_install_command():
    script = """
import sys
sys.modules.update(casadi=None, pyscipopt=None)
from planner.methods.comparison.compare import compare
for row in compare("three-banks-33", methods=["approach-1", "opf-rounded", "greedy", "exact"]).methods:
    print(row.status, 'pip install ".[opf]"' in row.note)
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert shown.splitlines() == ["failed True", "failed True", "done False", "failed True"]

import re
from pathlib import Path

import pytest

import planner
from tests.results import runs


@pytest.fixture
def study(tmp_path):
    return runs.write_awkward_study(tmp_path)


def test_a_second_run_does_not_replace_the_first_unasked(cli, study):
    first = cli("plan", study, "--no-report")
    folder = Path("planner-runs/study")
    assert first.status == 0
    assert first.out.endswith(f" files to {folder}\n")
    stored = (folder / "result.json").read_bytes()

    refused = cli("plan", study, "--out", folder)
    assert (refused.status, refused.out) == (2, "")
    assert "--overwrite" in refused.err
    assert (folder / "result.json").read_bytes() == stored


def test_without_a_feasible_plan_it_says_which_limit_fails_where_when_and_by_how_much(cli, study):
    failed = cli("plan", study, "--set", "limits.vm_min_pu=0.995", "--out", "out", "--no-report")
    result = planner.load_result("out")
    assert (failed.status, result.feasible) == (3, False)
    assert "No feasible plan was found" in failed.out
    peak = result.levels[-1]
    line = re.search(rf"- bus {re.escape(peak.vm_min_bus)} at {peak.name}: .* is (\S+) below vm_min_pu", failed.out)
    assert float(line[1]) == pytest.approx(0.995 - peak.vm_min_pu, abs=1e-6)


def test_the_answer_is_shown_even_if_it_cannot_be_written(cli, study):
    Path("out/result.json").mkdir(parents=True)
    failed = cli("plan", study, "--out", "out", "--overwrite")
    assert failed.status == 2
    assert "What to install" in failed.out
    assert "result.json: cannot be written" in failed.err

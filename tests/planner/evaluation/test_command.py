"""`planner evaluate`"""

import shutil
from pathlib import Path

import pytest

import planner
from tests.planner.evaluation.studies import FIXTURES

PLAN = FIXTURES / "plan.toml"


def test_it_prices_the_papers_plan_and_writes_a_result(cli):
    done = cli("evaluate", "pereira-69", PLAN, "--no-report")
    assert done.status == 0 and "3,597,698" in done.out
    (folder,) = Path("planner-runs").iterdir()
    result = planner.load_result(folder)
    assert result.total_cost == pytest.approx(3_597_698.43, abs=0.01) and result.seed is None


@pytest.mark.parametrize(
    ("setting", "says"),
    [("limits.vm_min_pu=0.955", "below vm_min_pu (0.955)"), ("levels.peak.load_factor=9", "does not converge")],
)
def test_a_plan_that_breaks_a_limit_is_written_and_marked(cli, setting, says):
    done = cli("evaluate", "pereira-69", PLAN, "--set", setting, "--out", "run", "--no-report")
    assert done.status == 3 and says in " ".join(done.out.split())
    result = planner.load_result("run")
    assert not result.feasible and (result.total_cost is None) == ("converge" in says)


def test_all_faults_of_a_file_come_at_once_and_nothing_is_written(cli):
    Path("plan.toml").write_text("capacitors = [{bus = 70, kvar = 300}, {bus = 11, kvar = nan}]", encoding="utf-8")
    done = cli("evaluate", "pereira-69", "plan.toml")
    assert done.status == 2 and not done.out and not Path("planner-runs").exists()
    assert "plan.toml: capacitors[1].bus: bus 70" in done.err and "plan.toml: capacitors[2].kvar[1]" in done.err


@pytest.mark.parametrize("plan", ["missing.toml", "."])
def test_a_missing_plan_is_named(cli, plan):
    done = cli("evaluate", "pereira-69", plan)
    assert done.status == 2 and ("result.json" if plan == "." else plan) in done.err


def test_the_run_that_it_reads_is_not_overwritten_unasked(cli):
    Path("run").mkdir()
    shutil.copy(FIXTURES / "result.json", "run")
    done = cli("evaluate", "pereira-69", "run", "--out", "run")
    assert done.status == 2 and "--overwrite" in done.err
    assert Path("run/result.json").read_bytes() == (FIXTURES / "result.json").read_bytes()

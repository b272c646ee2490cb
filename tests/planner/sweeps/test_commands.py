import json

import pandas as pd
import pytest

from planner.sweeps.run import sweep
from tests.planner.sweeps import tiny


def test_a_sweep_writes_its_tables_and_report_and_resumes(cli, source, tmp_path, computed, reference):
    first = cli("sweep", source, "--out", "out", "--no-report")
    assert first.status == 0
    assert "seed 0 and others): the search stopped at search.max_generations" in first.err
    assert "12 runs of 4 combinations" in first.out
    runs = pd.read_csv(tmp_path / "out" / "runs.csv", float_precision="round_trip")
    shared = [*tiny.GRID, "seed", "total_cost", "feasible"]
    assert runs[shared].equals(reference[shared])
    again = cli("sweep", source, "--out", "out")
    assert (again.status, len(computed.seeds)) == (0, 12)
    assert again.err == f"12 of 12 runs are stored already\n{first.err}"
    assert f"{reference.total_cost.min():,.0f}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_dry_run_counts_and_writes_nothing(cli, source, tmp_path):
    assert "450 runs: 3 combinations with 150 seeds" in cli("sweep", "pereira-groups", "--dry-run").out
    assert "0 stored in out, 12 to compute" in cli("sweep", source, "--dry-run", "--out", "out").out
    assert not (tmp_path / "out").exists()


def test_a_cluster_section_is_used_only_when_asked(cli, source):
    pytest.importorskip("dask")
    source.write_text(source.read_text() + "[cluster]\njobs = 2\ncores = 4\nmemory_gb = 8\n")
    assert "[cluster] is used only with" in cli("sweep", source, "--dry-run").err
    assert "#SBATCH --cpus-per-task=4" in cli("sweep", source, "--dry-run", "--scheduler", "slurm").out


def test_shards_share_a_folder_and_merge_says_what_is_missing(cli, source, tmp_path):
    assert cli("sweep", source, "--out", "out", "--shard", "1/2").status == 0
    partial = cli("merge", "out", "--no-report")
    assert (partial.status, "6 missing" in partial.out) == (3, True)
    assert cli("sweep", source, "--out", "out", "--shard", "2/2").status == 0
    assert cli("merge", "out", "--no-report").status == 0
    assert list(pd.read_csv(tmp_path / "out" / "runs.csv").status) == ["done"] * 12


def test_a_warning_about_the_inputs_reaches_python_and_the_report(cli, tmp_path):
    result = sweep({"study": tiny.study(), "set": {"search.alternatives": 2}}, "out")
    assert "search.alternatives has no effect" in result.warnings[0]
    assert cli("merge", "out").status == 0
    assert result.warnings[0] in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_failed_runs_are_named_with_their_cause(cli, source, computed):
    computed.before = lambda study, seed: 1 / seed
    ended = cli("sweep", source, "--out", "out", "--no-report")
    assert ended.status == 3
    assert "4 runs failed (economics.price_scale = 1, network.source = kashem-33, seed 0 and others): Zero" in ended.err


def test_a_sweep_without_a_feasible_plan_still_reports(cli, source, tmp_path):
    source.write_text('format = 1\nstudy = "study.toml"\nseeds = 2\n[grid]\nlimits.vm_min_pu = [0.99, 0.995]')
    ended = cli("sweep", source, "--out", "out")
    assert (ended.status, "4 found no feasible plan" in ended.out) == (3, True)
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep sweep.toml", "--out: missing"),
        ("sweep sweep.toml --out out --jobs 0", "jobs: must be"),
        ("sweep sweep.toml --out out --jobs 2 --scheduler slurm", "cannot stand beside scheduler"),
        ("sweep sweep.toml --out out --scheduler slurn", "scheduler: must be an address"),
        ("sweep sweep.toml --out out --scheduler slurm", "cluster: missing"),
        ("sweep sweep.toml --out out --shard 3/2", "shard: must be I/N"),
        ("sweep sweep.toml --out out --shard 0/0", "shard: must be I/N"),
        ("sweep sweep.toml --out study.toml", "cannot be written"),
        ("sweep study.toml --out out", "is a study, not a sweep"),
        ("merge out", "is not the folder of a sweep"),
        ("merge a b", "--out: missing"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, source, tmp_path, arguments, message):
    ended = cli(*arguments.split())
    assert (ended.status, message in ended.err) == (2, True), ended.err
    assert not (tmp_path / "out").exists()


def test_a_sweep_takes_the_flags_of_plan(cli, source, tmp_path):
    run = cli(
        "sweep", source, "--out", "out", "--no-report", "--json", "--set", "economics.budget=0", "--time-limit", 9
    )
    runs = json.loads(run.out)["runs"]
    assert [row["investment"] for row in runs] == [0] * 12
    assert json.loads(cli("merge", "out", "--no-report", "--json").out)["runs"] == runs


def test_the_time_limit_also_holds_for_the_other_methods(cli, source):
    source.write_text('format = 1\nstudy = "study.toml"\nmethods = ["greedy"]\n')
    run = cli("sweep", source, "--out", "out", "--no-report", "--time-limit", 1e-9)
    assert "greedy stopped at" in run.err

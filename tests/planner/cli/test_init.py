from pathlib import Path

import pytest

from scenarios.study.study import load_study


def test_the_default_is_the_main_study_with_its_comments(cli):
    run = cli("init")
    assert (run.status, run.out) == (0, "Wrote study.toml\nEdit it, then run: planner plan study.toml\n")
    assert load_study("study.toml").fingerprint == load_study("pereira-69").fingerprint
    assert Path("study.toml").read_text(encoding="utf-8").count("#") > 10


@pytest.mark.parametrize(("name", "then"), [("budget-front", "sweep sweep.toml"), ("pavan-2", "dispatch case.toml")])
def test_other_kinds_get_their_own_file_name_and_command(cli, name, then):
    assert cli("init", name).out.endswith(f"planner {then}\n")


def test_data_files_go_beside_the_study(cli):
    assert cli("init", "year-profile", "--out", "new/mine.toml").status == 0
    assert sorted(path.name for path in Path("new").iterdir()) == ["mine.toml", "year-profile.csv"]


def test_edits_are_replaced_only_when_asked(cli):
    Path("year-profile.csv").write_text("my data")
    run = cli("init", "year-profile")
    assert run.status == 2 and "year-profile.csv: exists" in run.err
    assert Path("year-profile.csv").read_text() == "my data" and not Path("study.toml").exists()
    assert cli("init", "year-profile", "--overwrite").status == 0
    assert "load_factor" in Path("year-profile.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pereira69"], "did you mean pereira-69?"),
        (["--out", "file/study.toml"], "cannot be written"),
        (["--out", "x" * 300 + ".toml"], "cannot be written"),
        (["--out", "study.json"], "must end in .toml"),
        (["year-profile", "--out", "year-profile.csv"], "must end in .toml"),
    ],
)
def test_bad_arguments_write_nothing(cli, tmp_path, arguments, message):
    Path("file").touch()
    run = cli("init", *arguments)
    assert run.status == 2 and message in run.err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]

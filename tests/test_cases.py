"""Runs each folder of `tests/cases/*/`: inputs, beside an `expected.toml` that says what commands make of them.

`expected.toml` has `about`, which says where its figures come from, and a `[[run]]` for each command, in order:

| key | meaning |
| --- | --- |
| `command` | the arguments of `planner`, run in this process |
| `shell` | instead, a line for `sh`, for pipes and signals; `planner` and `python` are those of this environment |
| `python` | instead, statements that assert something; `planner` is imported |
| `status` | the exit status; 0 if left out |
| `says`, `never` | texts that the output, with its warnings and errors, has or lacks |
| `writes`, `absent` | patterns that match a file afterwards, or none |

They run in a copy of the folder.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import planner

CASES = Path(__file__).parent / "cases"
KEYS = {"command", "shell", "python", "status", "says", "never", "writes", "absent"}


def outcome(run, cli):
    if "command" in run:
        ended = cli(*shlex.split(run["command"]))
        return ended.status, ended.out + ended.err
    if "python" in run:
        exec(run["python"], {"planner": planner, "approx": pytest.approx})
        return 0, ""
    if os.name != "posix":
        pytest.skip("needs a POSIX shell")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(CASES.parents[1])}
    ended = subprocess.run(["sh", "-c", run["shell"]], env=environment, capture_output=True, text=True, timeout=300)
    return ended.returncode, ended.stdout + ended.stderr


@pytest.mark.parametrize("case", sorted(f"{path.parent.name}/{path.name}" for path in CASES.glob("*/*/")))
def test_case(case, cli, tmp_path):
    shutil.copytree(CASES / case, tmp_path, dirs_exist_ok=True)
    expected = tomllib.loads((tmp_path / "expected.toml").read_text(encoding="utf-8"))
    assert expected["about"]
    assert expected["run"]
    for run in expected["run"]:
        assert run.keys() <= KEYS
        status, output = outcome(run, cli)
        context = f"{run}\n{output}"
        assert status == run.get("status", 0), context
        assert [text for text in run.get("says", []) if text not in output] == [], context
        assert [text for text in ["Traceback", *run.get("never", [])] if text in output] == [], context
        assert [name for name in run.get("writes", []) if not any(tmp_path.glob(name))] == [], context
        assert [name for name in run.get("absent", []) if any(tmp_path.glob(name))] == [], context

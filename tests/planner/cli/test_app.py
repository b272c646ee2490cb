import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from network.formats import load


def imported_by(*arguments):
    """The top-level modules that a command has loaded when it ends well, in a new process."""
    code = (
        "import atexit, json, sys; from planner.cli.app import main;"
        "atexit.register(lambda: print(json.dumps(list(sys.modules)))); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True, encoding="utf-8")
    return {name.partition(".")[0] for name in json.loads(output.splitlines()[-1])}


def test_help_loads_no_numerical_library():
    modules = imported_by("--help")
    assert "typer" in modules and not modules & {"numba", "numpy", "pandas", "pandapower", "matplotlib", "pydantic"}


def test_planning_on_a_feeder_table_loads_no_pandapower(tmp_path):
    modules = imported_by("plan", "three-banks-33", "--set", "search.max_generations=1", "--out", str(tmp_path))
    assert "numba" in modules and "pandapower" not in modules
    assert Path(tmp_path, "report.html").exists()


def test_help_names_the_promised_commands(cli):
    run = cli("--help")
    names = {line.split()[0] for line in run.out.partition("Commands:")[2].strip().splitlines()}
    promised = "plan evaluate examples init check flow compare sweep report opf dispatch loadability export"
    assert run.status == 0 and names >= set(promised.split()) and "...\n" not in run.out.partition("Commands:")[2]


def test_every_command_has_short_help_without_python_types(cli):
    names = re.findall(r"^  (\w+)  ", cli("-h").out.partition("Commands:")[2], re.MULTILINE)
    assert len(names) > 10
    for name in names:
        run = cli(name, "-h")
        assert run.status == 0 and run.out.startswith(f"Usage: planner {name}")
        assert not re.findall(r"<(?:str|int|float|path|list)|\b(?:TEXT|INTEGER|FLOAT)\b|x>=|[{}]", run.out), name


def test_json_takes_the_place_of_the_summary(cli):
    quick = "three-banks-33", "--set", "search.max_generations=1", "--json"
    assert json.loads(cli("check", *quick).out)["counts"]["buses"] == 33
    for folder, *command in (("a", "plan", *quick, "--jobs", -1), ("b", "evaluate", *quick, "a")):
        run = cli(*command, "--no-report", "--out", folder)
        assert run.out == Path(folder, "result.json").read_text(encoding="utf-8") and "Wrote" in run.err


@pytest.mark.parametrize("flag", [("--jobs", 0), ("--jobs", -2), ("--time-limit", 0), ("--time-limit", "inf")])
def test_a_senseless_count_or_time_is_refused(cli, flag):
    run = cli("plan", "three-banks-33", *flag)
    assert run.status == 2 and f"{flag[0][2:]}: must be" in run.err and not Path("planner-runs").exists()


def test_version(cli):
    assert cli("--version").out == f"feeder-planner {metadata.version('feeder-planner')}\n"


@pytest.mark.parametrize("arguments", [["plann"], ["plan"], ["plan", "pereira-69", "--sed", "1"]])
def test_a_wrong_command_line_has_status_2(cli, arguments):
    run = cli(*arguments)
    assert run.status == 2 and "Usage: planner" in run.err


def test_ctrl_c_while_reading_has_status_130(cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(load, "load_network", interrupted)
    assert cli("flow", "baran-wu-33").status == 130

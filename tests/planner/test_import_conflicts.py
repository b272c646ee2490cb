import subprocess
import sys

import pytest


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("own", ["network.py", "ga.py", "results/__init__.py"])
def test_a_users_module_that_hides_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('this must not run')")
    (tmp_path / "script.py").write_text("import planner")
    run, hiding = python(tmp_path, "script.py"), tmp_path / own.partition("/")[0]
    assert run.stdout == "" and f"ImportError: {hiding} hides the package '{hiding.stem}'" in run.stderr


def test_one_that_was_imported_first_is_named_too(tmp_path):
    (tmp_path / "ga.py").touch()
    assert "ga.py hides the package 'ga'" in python(tmp_path, "-c", "import ga, planner").stderr


def test_the_command_says_it_without_a_traceback(tmp_path):
    (tmp_path / "network.py").touch()
    run = python(tmp_path, "-m", "planner", "examples")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 2 and line.startswith(f"error: {tmp_path / 'network.py'} hides the package 'network'")


def test_plain_folders_of_the_same_names_hide_nothing(tmp_path):
    for name in ("results", "network", "scenarios"):
        (tmp_path / name).mkdir()
    assert (
        python(tmp_path, "-c", "import planner; print(planner.load_network('kashem-33').name)").stdout == "kashem-33\n"
    )

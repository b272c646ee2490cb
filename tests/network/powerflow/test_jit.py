"""A kernel's cache key must cover every module whose parts and constants are compiled into it."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from network.powerflow.backward_forward import kernel
from network.powerflow.jit import source_files

ROOT = Path(kernel.__file__).parents[3]


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Writes modules into the package `sample`."""

    def write(**modules):
        for name, source in modules.items():
            (tmp_path / "sample" / f"{name}.py").write_text(source)

    (tmp_path / "sample").mkdir()
    write(__init__="")
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
        del sys.modules[name]


def covered(module):
    importlib.import_module(module)
    return {path.stem for path in source_files(module)}


@pytest.mark.parametrize(
    "statement",
    [
        "from sample.near import NEAR",
        "from sample.near import (\n    NEAR,\n)",
        "from sample import near",
        "from sample import (\n    near as other,\n)",
        "import sample.near",
        "import math, sample.near as near",
    ],
)
def test_imports_are_followed_however_indirect(package, statement):
    near = "from sample.far import FAR\nNEAR = FAR"
    package(entry=f"from json import loads\n{statement}", near=near, far="import sample.entry\nFAR = 1", unused="")
    assert covered("sample.entry") - {"__init__"} == {"entry", "near", "far"}


def test_a_package_is_followed_to_what_it_passes_on(package):
    package(__init__="from sample.far import FAR", far="FAR = 1", entry="from sample import FAR")
    assert covered("sample.entry") == {"entry", "__init__", "far"}
    assert covered("sample") == {"__init__", "far"}


def test_the_power_flows_key_covers_its_parts_and_not_the_readers():
    files = set(source_files(kernel.__name__))
    parts = {Path(kernel.__file__).with_stem(name) for name in ("kernel", "blocks", "pv_buses", "layout")}
    parts.add(ROOT / "network/powerflow/lanes.py")
    assert files >= parts | {ROOT / "network/powerflow/cases.py", ROOT / "network/powerflow/jit.py"}
    assert not any(path.is_relative_to(ROOT / "network/formats") for path in files)


def test_a_changed_constant_in_another_module_reaches_a_cached_kernel(package, tmp_path):
    entry = (
        "from network.powerflow.jit import Kernel\nfrom sample import far\n@Kernel\ndef scaled(x): return far.FAR * x"
    )
    command = [sys.executable, "-B", "-c", "from sample.entry import scaled; print(scaled(7))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    for factor in (2, 3):
        package(entry=entry, far=f"FAR = {factor}")
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 7 * factor
        assert any((tmp_path / "cache").rglob("*.nbc"))

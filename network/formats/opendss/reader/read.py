"""Reading a script in a child process, so that nothing it does to the engine can harm this one."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from network.errors import InputError, MissingExtra
from network.formats import limits
from network.formats.storage import network_from
from network.formats.text import read_bytes
from network.model import Network

REQUEST, PLACE, ANSWER = "request.json", "place", "answer.json"  # files in the child's folder
_CHILD = "network.formats.opendss.reader.child"


def read_script(path: Path, disable: Sequence[str] = ()) -> Network:
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):  # noqa: PTH110, PTH112, PTH113
        raise InputError(f"{path}: an OpenDSS script must be an ordinary file")
    read_bytes(path, max_bytes=limits.MAX_SCRIPT_BYTES)
    if find_spec("dss") is None:
        raise MissingExtra.of("dss-python", "opendss", f"{path}: reading an OpenDSS script")
    master, seconds = path.absolute(), limits.MAX_SCRIPT_SECONDS
    with TemporaryDirectory(prefix="planner-") as name:
        folder = Path(name)
        (folder / REQUEST).write_text(json.dumps({"master": str(master), "disable": list(disable), "seconds": seconds}))
        failure = _run_child(folder, seconds)
        if failure is None:
            answer = json.loads((folder / ANSWER).read_text())
        else:
            place = (folder / PLACE).read_bytes().partition(b"\0")[0].decode() if (folder / PLACE).exists() else ""
            answer = {"faults": [f"{place or master}: {failure}"]}
    if "faults" in answer:  # Files are named as the user named the master.
        start, given = os.path.join(master.parent, ""), os.path.join(path.parent, "")  # noqa: PTH118
        given = "" if path.parent == Path() else given
        raise InputError(*(given + one[len(start) :] if one.startswith(start) else one for one in answer["faults"]))
    return network_from(answer["network"])


def _run_child(folder: Path, seconds: float) -> str | None:
    """Returns why it failed, if it did."""
    packages = [str(Path(__file__).parents[4]), *(entry for entry in sys.path if os.path.isabs(entry))]  # noqa: PTH117
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(packages), "OPENBLAS_NUM_THREADS": "1"}
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", _CHILD],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return f"reading was stopped here, at the limit of {seconds:g} s"
    if (folder / ANSWER).exists() and not child.returncode:
        return None
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
    return f"OpenDSS's engine failed here ({last_words or f'exit status {child.returncode}'})"

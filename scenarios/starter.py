"""A bundled example as files for a user to edit."""

import os
from pathlib import Path

from network.errors import InputError, suggestion
from network.formats.load import BUNDLED
from scenarios import bundled
from scenarios.documents.paths import typed

_FILE_NAMES = {"plan": "study.toml", "sweep": "sweep.toml"}


def target_of(command: str, out: Path | None) -> Path:
    """Where a file for this command is written."""
    name = _FILE_NAMES.get(command, "case.toml")
    target = Path(name) if out is None else out / name if os.path.isdir(out) else out  # noqa: PTH112
    if target.suffix.lower() != ".toml":
        raise InputError(f"{target}: --out: must end in .toml, or be a folder that exists")
    return target


def example_files(example: str, out: Path | None) -> tuple[str, dict[Path, bytes]]:
    """The command that runs the example, and its files: the example first, then the data files that it names."""
    known = bundled.every_example()
    if example not in known:
        hint = suggestion(example, known) or " (planner examples lists them)"
        if example in BUNDLED or os.path.isfile(example):  # noqa: PTH113
            hint = f"; for a network, run: planner init --network {typed(example)}"
        raise InputError(f"{example}: there is no bundled example of that name{hint}")
    command, source = known[example]
    target, content = target_of(command, out), source.read_bytes()
    beside = [path for path in sorted(source.parent.iterdir()) if f'"{path.name}"'.encode() in content]
    return command, {target: content, **{target.with_name(path.name): path.read_bytes() for path in beside}}

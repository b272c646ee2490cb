"""The bundled examples: `examples/<command>/<name>.toml`, each described by its `name` key."""

import os
from pathlib import Path

from network.errors import InputError, suggestion

_FOLDER = Path(__file__).with_name("examples")


def commands() -> list[str]:
    """The commands that have examples, the main one first."""
    return sorted((path.name for path in _FOLDER.iterdir() if path.is_dir()), key=lambda name: (name != "plan", name))


def examples(command: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_FOLDER / command).glob("*.toml"), key=lambda path: path.stem)}


def locate(command: str, source: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The user's file, relative to `folder`, or else the command's bundled example of that name."""
    path, known = folder / source, examples(command)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on over-long names)
        return path
    if str(source) in known:
        return known[str(source)]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: is a folder, not a file")
    hint = suggestion(str(source), known) or " (planner examples lists them)"
    raise InputError(f"{path}: no such file, and no bundled example of that name{hint}")

"""The bundled examples: `examples/<command>/<name>.toml`, each described by its `name` key."""

import os
from collections.abc import Iterable
from pathlib import Path

from network.errors import InputError, suggestion

_FOLDER = Path(__file__).with_name("examples")


def commands() -> list[str]:
    """The commands that have examples, the main one first."""
    return sorted((path.name for path in _FOLDER.iterdir() if path.is_dir()), key=lambda name: (name != "plan", name))


def examples(command: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_FOLDER / command).glob("*.toml"), key=lambda path: path.stem)}


def every_example() -> dict[str, tuple[str, Path]]:
    """The command and the file of each example."""
    return {name: (command, path) for command in commands() for name, path in examples(command).items()}


def is_folder(folder: Path) -> bool:
    """Whether it is that of a command's examples."""
    return folder.absolute().parent == _FOLDER


def locate(command: str, source: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The user's file, relative to `folder`, or else the command's bundled example of that name."""
    path, known = folder / source, examples(command)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on over-long names)
        return path
    if str(source) in known:
        return known[str(source)]
    if other := every_example().get(str(source)):
        its_command, _ = other
        raise InputError(f"{source}: this bundled example is for planner {its_command}")
    raise _not_found(path, str(source), known)


def locate_any(source: str, folder: Path = Path()) -> tuple[str | None, Path]:
    """The user's file, or else any bundled example of that name with its command."""
    if os.path.isfile(folder / source):  # noqa: PTH113
        return None, folder / source
    if source not in (known := every_example()):
        raise _not_found(folder / source, source, known)
    return known[source]


def _not_found(path: Path, name: str, known: Iterable[str]) -> InputError:
    if os.path.isdir(path):  # noqa: PTH112
        return InputError(f"{path}: is a folder, not a file")
    hint = suggestion(name, known) or " (planner examples lists them)"
    return InputError(f"{path}: no such file, and no bundled example of that name{hint}")

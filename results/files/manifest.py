"""The list of the files that a run wrote, which are the only ones that the next run may remove."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from results.files.atomic import write_text

MANIFEST = ".planner-files.json"


def recorded(folder: Path) -> list[str]:
    """A folder may come from anyone, so names that lead out of it are ignored."""
    try:
        names, root = json.loads((folder / MANIFEST).read_bytes())["files"], folder.resolve()
        return [name for name in names if (root / name).parent.resolve().is_relative_to(root)]
    except (OSError, ValueError, TypeError, KeyError, RuntimeError):
        return []


def record(folder: Path, names: Iterable[str]) -> None:
    write_text(folder / MANIFEST, json.dumps({"format": 1, "files": sorted(set(names))}, indent=1) + "\n")


def remove_recorded(folder: Path, *, but: str) -> None:
    for name in set(recorded(folder)) - {but}:
        with suppress(OSError, ValueError):
            (folder / name).unlink()

"""Which report a folder of stored results gets."""

import os
from pathlib import Path
from pkgutil import resolve_name

from network.errors import InputError
from results.files import folder as run_folder

# The file that marks each kind, and the function `(folder, figures) -> written paths` that reports on it. With
# `figures` ("png" or "svg") it also writes each figure as a file. The first kind that matches is taken.
_KINDS = {
    "sweep-index.json": "results.report.sweep:report_again",
    "comparison.json": "results.files.comparison:report_again",
    "result.json": "results.files.plan:report_again",
}


def write_report(source: Path, figures: str | None = None) -> list[Path]:
    """Write the report of a folder again, from its stored results alone. `source` can also be its main file."""
    named = source.name in _KINDS and os.path.isfile(source)  # noqa: PTH113
    folder, marks = (source.parent, [source.name]) if named else (source, list(_KINDS))
    if not os.path.isdir(folder):  # noqa: PTH112
        cause = "is not a folder" if os.path.exists(folder) else "no such folder"  # noqa: PTH110
        raise InputError(f"{folder}: {cause}; give the folder that plan, evaluate, compare or sweep wrote")
    if not (found := [mark for mark in marks if os.path.isfile(folder / mark)]):  # noqa: PTH113
        inner = sorted(path.parent for mark in marks for path in folder.glob(f"*/{mark}"))
        hint = f"; did you mean {inner[0]}?" if inner else ""
        raise InputError(f"{folder}: holds no results (no {' or '.join(marks)}){hint}")
    written: list[Path] = resolve_name(_KINDS[found[0]])(folder, figures)
    run_folder.record(folder, written, whole=False)
    return written

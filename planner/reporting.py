"""Which report a folder of stored results gets."""

import os
from pathlib import Path

from network.errors import InputError
from planner.decisions.registry import DISPLAYS
from planner.result import load_result
from results.files import comparison, plan, sweep_report
from results.files.figures import check_figures
from results.files.folder import held
from results.files.sweep_folder import load_sweep_result


def _of_sweep(folder: Path, figures: str | None) -> list[Path]:
    return sweep_report.publish_with_report(load_sweep_result(folder), folder, figures)


def _of_comparison(folder: Path, figures: str | None) -> list[Path]:
    with held(folder):
        return comparison.report_again(DISPLAYS, folder, figures)


def _of_plan(folder: Path, figures: str | None) -> list[Path]:
    with held(folder):
        return plan.report_again(load_result(folder), folder, figures)


# By the file that marks each sort of folder. The first that matches is taken.
_REPORTS = {"sweep-index.json": _of_sweep, "comparison.json": _of_comparison, "result.json": _of_plan}


def write_report(source: str | os.PathLike[str], figures: str | None = None) -> list[Path]:
    """Write the report of a folder again, and the files that it lacks, from its stored results alone.

    `source` can also be its main file. With `figures` ("png" or "svg"), each figure is also written as a file.
    """
    source = Path(source)
    if figures is not None:
        check_figures(figures)
    named = source.name in _REPORTS and os.path.isfile(source)  # noqa: PTH113
    folder, marks = (source.parent, [source.name]) if named else (source, list(_REPORTS))
    if not os.path.isdir(folder):  # noqa: PTH112
        cause = "is not a folder" if os.path.exists(folder) else "no such folder"  # noqa: PTH110
        raise InputError(f"{folder}: {cause}; give the folder that plan, evaluate, compare or sweep wrote")
    if not (found := [mark for mark in marks if os.path.isfile(folder / mark)]):  # noqa: PTH113
        inner = sorted(path.parent for mark in marks for path in folder.glob(f"*/{mark}"))
        hint = f"; did you mean {inner[0]}?" if inner else ""
        raise InputError(f"{folder}: holds no results (no {' or '.join(marks)}){hint}")
    return _REPORTS[found[0]](folder, figures)

"""Handing a result to the user: the summary, then the files."""

from pathlib import Path

from planner.cli import summary, terminal
from planner.result import Result
from results.files.plan import save


def deliver(result: Result, folder: Path, *, report: bool) -> None:
    """The summary comes first, so that the answer is not lost if the files cannot be written."""
    summary.show(result)
    written = save(result, folder, report=report)
    terminal.say()
    terminal.say(f"Wrote {len(written)} files to {folder}" + (f"; open {folder / 'report.html'}" if report else ""))

"""Handing an answer to the user in files and on the terminal, so that the loss of one never costs the other."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from planner.cli import terminal
from results.files.interrupts import uninterrupted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from planner.drawing_beside import Order
    from planner.result import Result


def deliver(save: Callable[[], str], show: Callable[[], None], *, stderr: bool = False) -> None:
    """`save` returns the line that says what it wrote. It comes first, since a pager can hold up `show` for ever."""
    with uninterrupted():
        try:
            wrote = save()
        finally:
            show()
        terminal.say(wrote, stderr=stderr)


def deliver_result(
    result: "Result", folder: Path, *, report: bool, as_json: bool, order: "Order | None" = None
) -> None:
    # Imports take time, so they stand where Ctrl-C is put off.
    def save() -> str:
        from results.files import plan

        written = plan.save(result, folder, report=report, drawn=order(result) if order else dict)
        return f"\nWrote {len(written)} files to {folder}" + (f"; open {folder / 'report.html'}" if report else "")

    def show() -> None:
        from planner.cli import summary
        from results.files.result_file import result_text

        if as_json:
            terminal.warn(result.warnings)
            print(result_text(result), end="")
        else:
            summary.show(result)

    deliver(save, show, stderr=as_json)


def deliver_with_plot(show: Callable[[], None], figure: Callable[[], "Figure"], plot: Path | None) -> None:
    from results.files.figures import save_plot

    if plot is None:
        show()
    else:
        deliver(lambda: f"Wrote {save_plot(figure, plot)}", show, stderr=True)

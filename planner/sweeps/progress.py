"""A sweep's progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

import planner.progress as reports
from planner.streams import progress_console
from results.plain import printable

_LOG_SECONDS = 30
_STARTING = "(a machine's first run also compiles)"
_ESTIMATE_SECONDS = 3600  # Runs can take minutes, so the default half minute would often hold too few to estimate from.


class Meter:
    """Without a bar, it shows nothing."""

    def __init__(self, bar: Progress | None, total: int, stored: int, report: reports.Reporter | None = None) -> None:
        self._report, self._total, self._done = report, total, stored
        self._bar, self._notified, self._failed, self._logged = bar, set[str](), 0, time.monotonic()
        if bar:
            self._task = bar.add_task(_STARTING, total=total, completed=stored)

    def notify(self, text: str) -> None:
        """Say something once."""
        if self._bar and text not in self._notified:
            self._notified.add(text)
            self._bar.console.print(printable(text), soft_wrap=True)

    def advance(self, *, failed: bool) -> None:
        self._failed, self._done = self._failed + failed, self._done + 1
        if self._report:
            message = f"{self._done:,} of {self._total:,} runs, {self._failed:,} failed"
            self._report(reports.Progress(self._done / self._total, message))
        if not self._bar:
            return
        self._bar.update(self._task, advance=1, description=f"{self._failed:,} failed" if self._failed else "")
        if self._bar.disable and time.monotonic() - self._logged >= _LOG_SECONDS:
            self._logged, task = time.monotonic(), self._bar.tasks[0]
            left = "" if task.time_remaining is None else f", {timedelta(seconds=task.time_remaining)} left"
            self._bar.console.print(f"{task.completed:,} of {task.total:,} runs, {self._failed:,} failed{left}")


@contextmanager
def meter(total: int, stored: int, shown: reports.ProgressLike) -> Iterator[Meter]:
    if callable(shown) or not shown:
        yield Meter(None, total, stored, shown if callable(shown) else None)
        return
    console = progress_console()
    columns = (
        BarColumn(bar_width=20),
        MofNCompleteColumn(),
        "runs,",
        TimeRemainingColumn(),
        "left",
        TextColumn("{task.description}"),
    )
    hidden = not (console.is_terminal or console.is_jupyter)
    bar = Progress(*columns, console=console, transient=True, disable=hidden, speed_estimate_period=_ESTIMATE_SECONDS)
    if hidden:
        yield Meter(bar, total, stored)
        return
    with bar:
        yield Meter(bar, total, stored)

"""How far a search, a comparison or a sweep has come: for a user's function, or as a live bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich import progress as rich

from network.errors import InputError
from planner.streams import progress_console


@dataclass(frozen=True)
class Progress:
    """What a function given as `progress` is called with."""

    share: float  # done, from 0 to 1; a search's falls back whenever it finds a better plan
    message: str
    generation: int | None = None  # of a search
    best_cost: float | None = None  # of a search's best plan so far, if that is feasible


Reporter = Callable[[Progress], object]
ProgressLike = bool | Reporter | None


def check_progress(progress: object) -> None:
    if not callable(progress) and progress not in (True, False, None):
        raise InputError(f"progress: must be True, False or a function of one argument, not {progress!r:.60}")


@contextmanager
def reporter(progress: ProgressLike, title: str) -> Iterator[Reporter | None]:
    """The user's function, or a bar. That is drawn on standard error, and only if it is a terminal or a notebook."""
    check_progress(progress)
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    console = progress_console()
    if not (console.is_terminal or console.is_jupyter):
        yield None
        return
    text = rich.TextColumn
    columns = (text(title), rich.BarColumn(bar_width=16), rich.TimeElapsedColumn(), text("{task.description}"))
    with rich.Progress(*columns, console=console, transient=True, refresh_per_second=8) as bar:
        task = bar.add_task("", total=None)
        yield lambda now: bar.update(task, total=1.001, completed=now.share, description=now.message)

"""The live progress bar of a search."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ga.stopping import Status
from planner.search.run import Observer
from planner.streams import progress_console


@contextmanager
def search_bar() -> Iterator[Observer | None]:
    """Draws on standard error, and only if that is a terminal or a notebook."""
    console = progress_console()
    if not (console.is_terminal or console.is_jupyter):
        yield None
        return
    columns = (TextColumn("Searching"), BarColumn(bar_width=16), TimeElapsedColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=console, transient=True, refresh_per_second=8) as bar:
        task = bar.add_task("", total=None)

        def observe(status: Status, share: float) -> None:
            best = "no feasible plan yet" if status.violation else f"best {status.cost:,.0f}"
            bar.update(task, total=1.001, completed=share, description=f"generation {status.generation}, {best}")

        yield observe

"""Drawing a plan's report in a second process, which loads the plotting libraries while the first one searches.

That process writes no file, and nothing depends on it: if it fails, the first one draws the report itself.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import Pipe, current_process
from multiprocessing.connection import Connection

from planner.isolation import CallFailed, isolated
from results.display import DisplayedResult
from results.files.plan import Drawn, drawing_jobs
from scenarios.study.study import Study

Order = Callable[[DisplayedResult], Drawn]  # starts the drawing of a result, and returns what waits for its files


@contextmanager
def drawing_beside(study: Study, *, report: bool) -> Iterator[Order]:
    """For one result of this study."""
    # Only a fork starts quickly enough, and one is safe only on Linux and without other threads.
    if sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        yield lambda _: dict
        return
    receiver, sender = Pipe(duplex=False)
    with sender, ExitStack() as stack:
        answer: Drawn = dict
        with receiver, suppress(CallFailed):
            answer = stack.enter_context(isolated(partial(_draw, study, report, receiver)))

        def files() -> dict[str, bytes]:
            with suppress(CallFailed):
                return answer()
            return {}

        def order(result: DisplayedResult) -> Drawn:
            with suppress(OSError):
                if result.study is study:
                    sender.send(result.model_copy(update={"study": None}))  # The fork has that already.
                    return files
            return dict

        yield order


def _draw(study: Study, report: bool, receiver: Connection) -> dict[str, bytes]:
    from results.plots.plan.figures import warm_up
    from results.report.render import load_templates

    warm_up()
    load_templates()
    page, plots = drawing_jobs(receiver.recv().model_copy(update={"study": study}), report=report)
    current_process().daemon = False  # so that it may fork; the search is over, and has left a processor free
    with isolated(plots) as plotted:
        return page() | plotted()

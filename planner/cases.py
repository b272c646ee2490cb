"""`opf`, `dispatch` and `loadability`: one question about one state of a network."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from network.errors import InputError
from planner.case_results import Dispatched, Loaded, OptimalFlow
from scenarios.cases.file import CaseSource

if TYPE_CHECKING:
    from scenarios.cases.dispatch.question import DispatchQuestion
    from scenarios.cases.loadability import LoadabilityMethod, LoadabilityQuestion
    from scenarios.cases.opf.question import OpfQuestion


def opf(case: CaseSource) -> OptimalFlow:
    """Solve an AC optimal power flow. Its `objective` is for one hour. Raises `SolveError` if there is no optimum.

    `case` is a case file, a bundled example's name, a dict with the file's keys, or a network with costs: a MATPOWER or
    pandapower file, or a pandapower net.
    """
    from scenarios.cases.opf.question import load_opf

    with _readable(case) as source:
        return solved_opf(load_opf(source))


def dispatch(case: CaseSource, demands_mw: float | Iterable[float] = ()) -> Dispatched:
    """Share each demand among the generators at least cost. `case` is as for `opf`; `demands_mw` replace its own."""
    from scenarios.cases.dispatch.question import load_dispatch

    demands = list(demands_mw) if isinstance(demands_mw, Iterable) else [demands_mw]
    if not all(isinstance(mw, Real) for mw in demands):
        raise InputError(f"demands_mw: must be a number, or a list of them, not {demands_mw!r:.60}")
    with _readable(case) as source:
        return solved_dispatch(load_dispatch(source, [float(mw) for mw in demands]))


def loadability(case: CaseSource, method: "LoadabilityMethod | None" = None, *, base_kv: float | None = None) -> Loaded:
    """Find the highest load that a network can carry, which is the result's `objective`, in MW.

    `case` is as for `opf`, or any balanced network. `method` replaces its own, and `base_kv` is for a feeder table.
    """
    from scenarios.cases.loadability import load_loadability

    with _readable(case) as source:
        return solved_loadability(load_loadability(source, method, base_kv))


def solved_opf(question: "OpfQuestion") -> OptimalFlow:
    from planner.analysis.opf.solve import solve_opf

    return OptimalFlow(**vars(solve_opf(question)))


def solved_dispatch(question: "DispatchQuestion") -> Dispatched:
    from planner.analysis.dispatch.solve import solve_dispatch

    return Dispatched(**vars(solve_dispatch(question)))


def solved_loadability(question: "LoadabilityQuestion") -> Loaded:
    from planner.analysis.stability.solve import solve_loadability

    return Loaded(**dict(solve_loadability(question)))


@contextmanager
def _readable(case: CaseSource) -> Iterator[CaseSource]:
    """A case names its network's file, so a pandapower net in memory gets one for the time of the call."""
    if type(case).__name__ != "pandapowerNet":
        yield case
        return
    from network.formats.pandapower.install import net_json

    with TemporaryDirectory() as folder:
        (path := Path(folder, "net.json")).write_text(net_json(case, "net"), encoding="utf-8")
        try:
            yield path
        except InputError as error:
            raise InputError(*(fault.replace(os.fspath(path), "net") for fault in error.faults)) from None

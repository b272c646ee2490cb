"""The results of `opf`, `dispatch` and `loadability` as users get them: with DataFrames, figures and notebook views."""

from typing import TYPE_CHECKING

from results.records.dispatch import DispatchResult
from results.records.loadability import Loadability
from results.records.opf import OpfResult
from results.report.cases import case_card
from results.tables.cases import dispatch, frames, loadability, opf

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class OptimalFlow(OpfResult):
    """Its fields are the keys of `planner opf --json`."""

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *opf.findings(self)]

    def tables(self) -> "dict[str, DataFrame]":
        """One for each list among its fields."""
        return {table.name: table.frame() for table in frames.opf_tables(self)}

    def figures(self) -> "dict[str, Figure]":
        from results.plots.buses import opf_figure

        return {"buses": opf_figure(self)}

    def _repr_html_(self) -> str:
        return case_card(self.name, opf.summary(self), self.warnings, opf.opf_sheets(self))

    def __repr__(self) -> str:
        return f"<OPF {self.name!r}: objective {self.objective:,.3f} per hour>"


class Dispatched(DispatchResult):
    """`objective` is the cost of one hour at each demand. `document()` is what `planner dispatch --json` prints."""

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *dispatch.findings(self)]

    def tables(self) -> "dict[str, DataFrame]":
        """`schedules` has a row for each demand and method, and `units` one for each unit in those."""
        return {table.name: table.frame() for table in frames.dispatch_tables(self)}

    def figures(self) -> "dict[str, Figure]":
        from results.plots.dispatch import dispatch_figure

        return {"dispatch": dispatch_figure(self)}

    def _repr_html_(self) -> str:
        return case_card(self.name, dispatch.summary(self), self.warnings, dispatch.dispatch_sheets(self))

    def __repr__(self) -> str:
        return f"<Dispatch {self.name!r} by {self.method}: objective {self.objective:,.3f}>"


class Loaded(Loadability):
    """The state at the highest load. Its fields are the keys of `planner loadability --json`."""

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    def tables(self) -> "dict[str, DataFrame]":
        """`buses`, `machines`, and from a continuation `events` and `curves`."""
        return {table.name: table.frame() for table in frames.loadability_tables(self)}

    def figures(self) -> "dict[str, Figure]":
        """`buses`, and from a continuation `pv_curves`."""
        from results.plots.buses import loadability_figure
        from results.plots.loadability import pv_figure

        drawn = {"pv_curves": pv_figure(self)} if self.curves and self.collapse else {}
        return drawn | {"buses": loadability_figure(self)}

    def _repr_html_(self) -> str:
        return case_card(self.name, loadability.summary(self), self.warnings, loadability.loadability_sheets(self))

    def __repr__(self) -> str:
        return f"<Loadability {self.name!r} by {self.method}: {self.objective:,.3f} MW>"

    __str__ = __repr__

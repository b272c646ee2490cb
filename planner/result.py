"""The results that users get: the records of `results`, with the ways to show, save and export them."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from network.model.phases import refuse_unbalanced
from planner.decisions.registry import DISPLAYS, operation
from results.critical_levels import level_place
from results.display import DisplayedResult, displays
from results.files import comparison_file
from results.files.figures import check_figures
from results.files.folder import claimed
from results.files.result_file import read_result
from results.records.built import as_built
from results.records.comparison import ComparisonRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandapower import pandapowerNet
    from pandas import DataFrame


class Result(DisplayedResult):
    """An evaluated plan with all it takes to redraw or repeat its run. Its fields are the keys of `result.json`."""

    _display_types: ClassVar = DISPLAYS

    def tables(self) -> "dict[str, DataFrame]":
        """The tables of the CSV files and the workbook, by name. Those that do not apply are empty."""
        from results.tables.plan.workbook import plan_tables

        return {table.name: table.frame() for table in plan_tables(self)}

    def plot(
        self,
        kind: str = "voltages",
        ax: "Axes | None" = None,
        *,
        level: str | int | None = None,
        generator: int | None = None,
    ) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        `kind` is "feeder" or "voltages" (at `level`, by default the most stressed), "capability" (of `generator`,
        counted from 0), "voltage_range", "switching", "loading", "payback", "replay" or "convergence".
        """
        from results.plots.plan.figures import plot

        return plot(self, kind, ax, level=level, generator=generator)

    def figures(self) -> "dict[str, Figure]":
        """Those of the report, by the names of their files."""
        from results.plots.plan.figures import plan_pictures

        return {name: picture.figure for name, picture in plan_pictures(self, everything=True).items()}

    def to_pandapower(self, level: str | int) -> "pandapowerNet":
        """A new pandapower net with the plan installed, at a level given by name or counted from 0.

        `pandapower.runpp(net)` gives the power flow by which the plan was evaluated.
        """
        from network.formats.pandapower.install import installed_net

        refuse_unbalanced(self.study.network, "an export to pandapower")
        study, index = as_built(self.study, self.plan), level_place(self, level)
        (load_scale,), (generator_scale,) = study.scales([study.levels[index]])
        return installed_net(study.network, load_scale, generator_scale, operation(study, self.plan).devices, index)

    def save(
        self,
        folder: "str | PathLike[str] | None" = None,
        *,
        overwrite: bool = False,
        report: bool = True,
        figures: Literal["png", "svg"] = "png",
    ) -> Path:
        """Write what `planner plan` writes, and return the folder: by default a new one in `planner-runs`."""
        from results.files import plan as outputs

        kind = check_figures(figures)
        with claimed(None if folder is None else Path(folder), self.study.name, overwrite=overwrite) as place:
            outputs.save(self, place, report=report, figures=kind)
        return place

    def _repr_html_(self) -> str:
        from results.report.plan import notebook_card

        return notebook_card(self)

    def __repr__(self) -> str:
        cost = "no cost" if self.total_cost is None else f"total cost {self.total_cost:,.2f}"
        state = "feasible" if self.feasible else "NOT feasible"
        bought = "".join(f", {display.brief}" for display in displays(self) if display.brief)
        return f"<Result {self.study.name!r}: {state}, {cost}{bought}>"

    __str__ = __repr__


class Comparison(ComparisonRecord):
    """Several methods on one study. Its fields are the keys of `comparison.json`."""

    def tables(self) -> "dict[str, DataFrame]":
        """`methods` and `curves`, as the CSV files have them."""
        from results.tables.comparison import curves_table, methods_table

        return {table.name: table.frame() for table in (methods_table(self), curves_table(self))}

    def figures(self) -> "dict[str, Figure]":
        """Those of the report, by the names of their files."""
        from results.plots.comparison import comparison_figures

        return comparison_figures(self)

    def _repr_html_(self) -> str:
        from results.report.comparison_card import comparison_card

        return comparison_card(self)

    def save(self, folder: str | PathLike[str] | None = None, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write what `planner compare` writes, and return the folder: by default a new one in `planner-runs`."""
        from results.files import comparison as outputs

        with claimed(None if folder is None else Path(folder), f"{self.name}-compared", overwrite=overwrite) as place:
            outputs.save(self, DISPLAYS, place, report=report)
        return place


def load_result(source: str | PathLike[str]) -> Result:
    """Open a stored result, given its folder or its `result.json`. It needs no other file."""
    return read_result(source, Result)


def load_comparison(source: str | PathLike[str]) -> Comparison:
    """Open a stored comparison, given its folder or its `comparison.json`."""
    return Comparison(**dict(comparison_file.load_comparison(source)))

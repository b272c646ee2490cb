"""A sweep's result as users get it, with its figures."""

import os
from typing import TYPE_CHECKING

from results.files.sweep_folder import load_sweep_result
from results.tables.sweep.result import SweepResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ShownSweep(SweepResult):
    """The DataFrames `runs`, `summary`, `buses`, `rank_tests`, `methods` and `gaps`, and the report's figures."""

    def figures(self) -> "dict[str, Figure]":
        """By the names of their files."""
        from results.report.sweep import sweep_plots

        return {plot.name: plot.figure for group in sweep_plots(self).values() for plot in group}

    def _repr_html_(self) -> str:
        from results.report.sweep import sweep_card

        return sweep_card(self)


def shown(result: SweepResult) -> ShownSweep:
    return ShownSweep(result.index, result.found)


def load_sweep(source: str | os.PathLike[str]) -> ShownSweep:
    """Open the runs that a sweep's folder holds so far. It needs no other file, and writes nothing."""
    return shown(load_sweep_result(source))

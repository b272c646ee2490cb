"""The figures of a plan's result, by name."""

from functools import partial

from matplotlib.figure import Figure

from results.plots.convergence import plot_convergence
from results.plots.style import single
from results.plots.voltages import voltages_figure
from results.result import Result


def plan_figures(result: Result, *, everything: bool) -> dict[str, Figure]:
    figures = {"voltages": voltages_figure(result)}
    if result.search and result.search.history:
        figures["convergence"] = single(partial(plot_convergence, result))
    return figures

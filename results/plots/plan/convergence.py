"""How the search got to its plan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from results.plots.style import AFTER, COLOURS, INK, LIMIT, MARKERS, blank, thousands
from results.records.result import ResultRecord
from results.wording import money

_PHASES = ("start", "child", "intensification", "polish")  # Each has the same mark in every report.


def plot_convergence(result: ResultRecord, ax: Axes) -> None:
    """The best feasible cost by generation; if no plan was feasible, the least violation."""
    history = result.search.history if result.search else []
    feasible = [step for step in history if step.violation == 0 and step.cost is not None]
    steps = feasible or [step for step in history if step.violation is not None]
    ax.set(title="Convergence", xlabel="generation")
    ax.set_ylabel("total cost of the best plan" if feasible else "violation of the best plan")
    if not steps:
        blank(ax, "No plan had a power flow that converges at every level" if history else "There was no search")
        return
    x = np.array([step.generation for step in steps])
    y = np.array([step.cost if feasible else step.violation for step in steps], float)
    ax.step(x, y, where="post", color=AFTER if feasible else LIMIT, linewidth=1.4)
    phases = np.array([step.phase for step in steps])
    for number, phase in enumerate(dict.fromkeys([*_PHASES, *phases])):
        if phase == "end" or phase not in phases:
            continue
        look: Any = {"color": COLOURS[number % len(COLOURS)], "markersize": 5, "label": phase}
        ax.plot(x[phases == phase], y[phases == phase], MARKERS[number % len(MARKERS)], **look)
    if feasible and x[0] > 0:
        ax.axvspan(0, x[0], color=LIMIT, alpha=0.08, linewidth=0, label="no feasible plan yet")
    if feasible and result.bound and (bound := result.bound.lower_bound) is not None:
        ax.axhline(bound, color=INK, linestyle="--", linewidth=1, label=f"lower bound, {money(bound)}")
    if feasible and np.ptp(ax.get_ylim()) < 2:  # Rounding error must not look like progress.
        ax.set_ylim(y[-1] - 1, y[-1] + 1)
    span = max(x[-1], 1)
    ax.set_xlim(-0.02 * span, 1.02 * span)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    ax.locator_params(axis="y", nbins=5)
    ax.yaxis.set_major_formatter(thousands())
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")

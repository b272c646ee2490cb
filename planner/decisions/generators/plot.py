"""Each generator's dispatch inside what it can do."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from network.errors import InputError
from planner.decisions.generators.naming import named
from results.plots.style import AFTER, BEFORE, COLOURS, MARKERS, blank, legend, literal, new_figure, styled
from results.records.result import ResultRecord

MOST_PANELS = 12


@styled()
def capability_figure(result: ResultRecord) -> Figure:
    count = min(len(result.generators), MOST_PANELS)
    columns = 2 if count in (1, 2, 4) else 3
    rows = -(-count // columns)
    figure = new_figure((2.7 if rows == 1 else 2.2) * rows + 0.4)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for number, ax in enumerate(panels):
        plot_capability(result, ax, number)
    legend(figure, *panels)
    return figure


def plot_capability(result: ResultRecord, ax: Axes, generator: int = 0) -> None:
    """`generator` is a place in `result.generators`."""
    if not result.generators:
        blank(ax, "The plan has no generators")
        return
    if not 0 <= generator < len(result.generators):
        raise InputError(f"generator: the plan has {len(result.generators)}, counted from 0, and no {generator}")
    name, unit, machine = named(result.study, result.generators)[generator]
    ranges = np.array([machine.p_range_kw(level.stated) for level in result.study.levels])
    # Steps shrink towards full power, where the circle bends most.
    p = ranges.min() + np.ptp(ranges) * np.sin(np.linspace(0, np.pi / 2, 80))
    absorbed, supplied = machine.q_range_kvar(p)
    outline: Any = {"facecolor": "#eaf3f9", "edgecolor": BEFORE, "linewidth": 1.2, "label": "what it can do"}
    ax.fill(np.append(p, p[::-1]), np.append(supplied, absorbed[::-1]), zorder=0.4, **outline)
    look: Any = {"fillstyle": "none", "markeredgewidth": 1.4, "linestyle": "none"}
    if len(result.levels) <= len(COLOURS):
        for place, state in enumerate(result.levels):
            mark: Any = {"marker": MARKERS[place], "color": COLOURS[place], "label": f"at {literal(state.name)}"}
            ax.plot(unit.p_kw[place], unit.q_kvar[place], markersize=7, **mark, **look)
    else:
        ax.plot(unit.p_kw, unit.q_kvar, marker="o", markersize=5, color=AFTER, label="a level", **look)
    ax.set(title=literal(name, 30), xlabel="kW", ylabel="kvar supplied")
    reach = max(machine.rating_kva, 1)
    ax.update_datalim([(0, -0.1 * reach), (reach, 0.1 * reach)])
    ax.autoscale_view()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5))
    ax.legend(fontsize="small")

"""The network's diagram, coloured by voltage, with its equipment."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from network.arrays import Complexes
from results.critical_levels import level_place
from results.display import DisplayedResult
from results.plots.drawing import lay_out
from results.plots.plan import grades
from results.plots.plan.callouts import Labels
from results.plots.plan.diagram import HIGHLIGHT, callouts_of, open_in, symbols_of, wiring_of
from results.plots.plan.layout import Layout, layout_of
from results.plots.style import BEFORE, FILLS, INK, WIDTH, legend, literal, new_figure, styled
from results.records.evaluation import Evaluation

_MOST_NUMBERED, _MOST_DOTTED, _MOST_CALLOUTS = 150, 400, 24
_GAP = np.array([complex(np.nan, np.nan)])


@styled()
def feeder_figure(result: DisplayedResult) -> Figure:
    """At the most stressed level. A network that leaves room is also drawn as it is if nothing is bought."""
    place, layout = level_place(result, None), layout_of(result.study.network)
    shown_too = (
        result.baseline and result.baseline.total_cost != result.total_cost and len(layout.points) <= _MOST_DOTTED
    )
    if layout.kind == "rows":
        height = min(0.36 * layout.size.imag + 1.1, 7.5)
        rows, columns = (2, 1) if shown_too and height < 4.4 else (1, 1)
    else:
        slope = layout.size.imag / layout.size.real if layout.size.real else 1
        rows, columns = (1, 1) if not shown_too else (2, 1) if slope < 0.45 else (1, 2)
        height = min(max(WIDTH / columns * slope, 1.5), 7.5)
    figure = new_figure(height * rows + 0.9)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    evaluations = [evaluation for evaluation in (result.baseline, result) if evaluation][-len(panels) :]
    for ax, evaluation in zip(panels, evaluations, strict=True):
        _draw(result, evaluation, place, ax)
    legend(figure, *panels)
    lay_out(figure)  # Labels are placed on paper, so the panels must have their final size.
    for ax, evaluation in zip(panels, evaluations, strict=True):
        _label(result, evaluation, ax)
    return figure


def plot_feeder(result: DisplayedResult, ax: Axes, level: str | int | None = None) -> None:
    _draw(result, result, level_place(result, level), ax)
    _label(result, result, ax)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)


def _draw(result: DisplayedResult, evaluation: Evaluation, place: int, ax: Axes) -> None:
    network, state = result.study.network, evaluation.levels[place]
    layout, wiring, symbols = layout_of(network), wiring_of(network), symbols_of(result, evaluation)
    count, key = len(layout.points), grades.voltage_key(result.study)
    width = float(np.interp(np.log10(count), [2, 3.7], [2.2, 0.6]))
    by_node, is_open = grades.graded_voltages(result.study, state).grades, open_in(result, evaluation)
    by_branch, has_bus = wiring.grades(by_node), np.isin(np.arange(count), network.buses.node)
    for grade, colour in enumerate(grades.COLOURS):
        routes = [wiring.routes[row] for row in np.flatnonzero((by_branch == grade) & ~is_open)]
        _lines(ax, routes, color=colour, linewidth=width, solid_capstyle="round", label=key.get(grade))
        if count <= _MOST_DOTTED:
            dots = layout.points[(by_node == grade) & has_bus]
            ax.plot(dots.real, dots.imag, "o", color=colour, markersize=5.5 if count <= 100 else 3, zorder=2.1)
    if opened := [wiring.routes[row] for row in np.flatnonzero(is_open)]:
        _lines(ax, opened, color=BEFORE, linewidth=0.6 * width, linestyle="--", label="open branch", zorder=1.9)
    for marker, size, spots, _ in symbols:
        if len(marker.branches):
            along = [wiring.routes[row] for row in marker.branches]
            _lines(ax, along, color=HIGHLIGHT, linewidth=width + 5, label=marker.label, zorder=1.8)
        if len(spots):
            look: Any = {"markerfacecolor": FILLS[marker.fill], "markeredgewidth": 1.3, "color": INK, "zorder": 3}
            ax.plot(spots.real, spots.imag, marker.symbol, markersize=size, label=marker.label, **look)
    found = "the power flow does not converge"
    if state.converged:
        found = f"from {state.vm_min_pu:.4f} to {state.vm_max_pu:.4f} pu"
    case = "With the plan" if evaluation is result else "Nothing bought"
    side_by_side = ax.get_position(original=True).width < 0.5
    ax.set_title(f"{case}, at {literal(state.name, 30)}:{chr(10) if side_by_side else ' '}{found}")
    _fit_axes(ax, layout)


def _lines(ax: Axes, routes: list[Complexes], **look: Any) -> None:
    """As one path, which keeps the drawing of a large network quick and its SVG small."""
    points = np.concatenate([_GAP, *(part for route in routes for part in (route, _GAP))])
    ax.plot(points.real, points.imag, **look)


def _fit_axes(ax: Axes, layout: Layout) -> None:
    ax.set_axis_off()
    x, y = layout.points.real, layout.points.imag
    if layout.kind == "rows":
        side, top = max(0.04 * layout.size.real, 0.4), max(0.03 * layout.size.imag, 0.8)
    else:
        side = top = 0.05 * max(layout.size.real, layout.size.imag)
        ax.set_aspect("equal", anchor="N")  # Centred, a panel would get no room for its title.
    ax.set(xlim=(x.min() - side, x.max() + side), ylim=(y.min() - top, y.max() + top))


def _label(result: DisplayedResult, evaluation: Evaluation, ax: Axes) -> None:
    """What is bought comes first, and then each bus's identifier, where there is room."""
    buses, layout = result.study.network.buses, layout_of(result.study.network)
    labels, bought = Labels(ax, layout.points), callouts_of(result, evaluation)
    for one in symbols_of(result, evaluation):
        labels.avoid(one.spots, one.size)
    longest = max(len(str(bus)) for bus in buses.id)
    numbered = layout.kind == "rows" and len(buses) <= _MOST_NUMBERED and (longest + 1) * layout.size.real <= 125
    for node, bus, text in bought if len(bought) <= _MOST_CALLOUTS else ():
        labels.call_out(layout.points[node], ("" if numbered else f"{literal(bus, 20)}: ") + literal(text, 30))
    if numbered:
        for node, first in dict(zip(buses.node.tolist()[::-1], buses.id[::-1], strict=True)).items():
            if node >= 0:
                labels.beside(layout.points[node], literal(first))

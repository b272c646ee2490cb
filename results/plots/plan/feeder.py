"""The network's diagram, coloured by voltage, with its equipment."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from network.arrays import Bools, Complexes, Floats
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import voltages_of
from results.critical_levels import level_place
from results.display import DisplayedResult, Marker, displays
from results.plots.plan.callouts import call_out
from results.plots.plan.layout import Layout, layout_of
from results.plots.plan.tree import by_node, forest_of
from results.plots.style import BEFORE, FILLS, INK, LIMIT, WIDTH, legend, literal, new_figure, styled
from results.records.evaluation import Evaluation, LevelState
from scenarios.study.limits import TOLERANCE

_TOO_HIGH = "#b0189c"
_SUBSTATION = Marker("substation", "D", "solid", 7)
_MOST_FULL_SIZE = 40
_MOST_NUMBERED, _MOST_DOTTED, _MOST_CALLOUTS = 150, 400, 24
_GAP = np.array([complex(np.nan, np.nan)])


class _Scale(NamedTuple):
    edges: Floats
    colours: list[ColorType]  # for below the first edge, each interval, and above the last

    def classes(self, vm: Floats, too_low: Bools, too_high: Bools) -> np.ndarray:
        return np.select([too_low, too_high], [0, len(self.edges)], np.searchsorted(self.edges[1:-1], vm) + 1)


@styled()
def feeder_figure(result: DisplayedResult) -> Figure:
    """At the most stressed level. A network that leaves room is also drawn as it is if nothing is bought."""
    place, layout = level_place(result, None), layout_of(result.study.network)
    shown_too = result.baseline and result.investment and len(layout.points) <= _MOST_DOTTED
    if layout.kind == "rows":
        height = min(0.3 * layout.size.imag + 0.9, 7.5)
        rows, columns = (2, 1) if shown_too and height < 3.8 else (1, 1)
    else:
        slope = layout.size.imag / layout.size.real if layout.size.real else 1
        rows, columns = (1, 1) if not shown_too else (2, 1) if slope < 0.45 else (1, 2)
        height = min(max(WIDTH / columns * slope, 1.5), 7.5)
    figure = new_figure(height * rows + 1.1)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    evaluations = [evaluation for evaluation in (result.baseline, result) if evaluation][-len(panels) :]
    scale = _scale(result, evaluations, place)
    for ax, evaluation in zip(panels, evaluations, strict=True):
        _draw(result, evaluation, place, scale, ax)
    _colour_bar(result, scale, panels)
    legend(figure, *panels)
    return figure


def plot_feeder(result: DisplayedResult, ax: Axes, level: str | int | None = None) -> None:
    place = level_place(result, level)
    _draw(result, result, place, scale := _scale(result, [result], place), ax)
    _colour_bar(result, scale, [ax])
    ax.legend(fontsize="small")


def _scale(result: DisplayedResult, evaluations: list[Evaluation], place: int) -> _Scale:
    """Round steps over the voltages that occur, cut off at the limits."""
    band, states = _widest_band(result), [evaluation.levels[place] for evaluation in evaluations]
    seen = [value for state in states for value in (state.vm_min_pu, state.vm_max_pu) if value is not None] or [1]
    low, high = np.clip([min(seen) + TOLERANCE, max(seen) - TOLERANCE], *band)
    if high - low < 0.004:
        low, high = low - 0.002, high + 0.002
    steps = MaxNLocator(11, steps=[1, 2, 5, 10]).tick_values(low, high)
    edges = np.unique(np.clip(steps, *band).round(9))
    return _Scale(edges, [LIMIT, *colormaps["viridis"](np.linspace(0.9, 0.15, len(edges) - 1)), _TOO_HIGH])


def _colour_bar(result: DisplayedResult, scale: _Scale, panels: list[Axes]) -> None:
    if not any(
        state.converged for evaluation in (result, result.baseline) if evaluation for state in evaluation.levels
    ):
        return
    low, high = result.study.spec.limits.voltage_bands(result.study.network.vn_kv)
    ends = int(scale.edges[0] <= low.max()) + 2 * int(scale.edges[-1] >= high.min())
    what = "voltage of the lowest phase" if isinstance(result.study.network, MultiphaseNetwork) else "voltage"
    colours = ListedColormap(scale.colours[1:-1]).with_extremes(under=LIMIT, over=_TOO_HIGH)
    panels[0].figure.colorbar(
        ScalarMappable(BoundaryNorm(scale.edges, colours.N), colours),
        ax=panels,
        location="bottom",
        extend=("neither", "min", "max", "both")[ends],
        label=f"{what}, pu" + "; red is below the limit" * (ends % 2) + "; magenta is above the limit" * (ends // 2),
        shrink=0.7,
        aspect=50,
        pad=0.01,
        panchor=False,
    ).outline.set_visible(False)


def _draw(result: DisplayedResult, evaluation: Evaluation, place: int, scale: _Scale, ax: Axes) -> None:
    network, state = result.study.network, evaluation.levels[place]
    layout, ties = layout_of(network), forest_of(network).ties
    count = len(layout.points)
    width = float(np.interp(np.log10(count), [2, 3.7], [2.2, 0.6]))
    if ties:
        lines = [layout.points[list(tie)] for tie in ties]
        _lines(ax, lines, color=BEFORE, linewidth=0.6 * width, linestyle="--", label="closes a loop")
    classes = scale.classes(*_voltages(result, state)) if state.converged else np.zeros(count, int)
    for number in np.unique(classes)[::-1]:
        nodes, colour = np.flatnonzero(classes == number), scale.colours[number] if state.converged else BEFORE
        _lines(ax, [layout.routes[node] for node in nodes], color=colour, linewidth=width, solid_capstyle="round")
        if count <= _MOST_DOTTED:
            dots = layout.points[nodes]
            ax.plot(dots.real, dots.imag, "o", color=colour, markersize=5.5 if count <= 100 else 3, zorder=2.1)
    found = "the power flow does not converge"
    if state.converged:
        found = f"lowest {state.vm_min_pu:.4f} pu, at bus {literal(state.vm_min_bus, 20)}"
    case = "With the plan" if evaluation is result else "Nothing bought"
    side_by_side = ax.get_position(original=True).width < 0.5
    ax.set_title(f"{case}, at {literal(state.name, 30)}:{chr(10) if side_by_side else ' '}{found}")
    _fit_axes(ax, layout)
    numbered = _number(result, layout, ax)
    _equipment(result, evaluation, layout, ax, numbered=numbered)


def _voltages(result: DisplayedResult, state: LevelState) -> tuple[Floats, Bools, Bools]:
    """For each node: the lowest of its phases, and whether any is below or above the limits of its voltage level."""
    network = result.study.network
    lowest = highest = by_node(network, state.vm_pu)
    if state.by_phase:
        highest = by_node(network, voltages_of(network).by_bus(network, np.array(state.by_phase.vm_pu), np.fmax))
    low, high = result.study.spec.limits.voltage_bands(network.vn_kv)
    return lowest, lowest < low - TOLERANCE, highest > high + TOLERANCE


def _widest_band(result: DisplayedResult) -> tuple[float, float]:
    low, high = result.study.spec.limits.voltage_bands(result.study.network.vn_kv)
    return float(low.min()), float(high.max())


def _lines(ax: Axes, routes: list[Complexes], **look: Any) -> None:
    """As one path, which keeps the drawing of a large network quick and its SVG small."""
    points = np.concatenate([part for route in routes for part in (route, _GAP)])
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


def _number(result: DisplayedResult, layout: Layout, ax: Axes) -> bool:
    """Write every bus's identifier beside it, if all fit."""
    buses = result.study.network.buses
    longest = max(len(str(bus)) for bus in buses.id)
    if layout.kind != "rows" or len(buses) > _MOST_NUMBERED or (longest + 1) * layout.size.real > 125:
        return False
    look: Any = {"fontsize": 6.5, "ha": "right", "textcoords": "offset points", "in_layout": False}
    for node, bus in dict(zip(buses.node.tolist()[::-1], buses.id[::-1], strict=True)).items():
        if node >= 0:
            ax.annotate(literal(bus), (layout.points[node].real, layout.points[node].imag), (-3, 5), **look)
    return True


def _equipment(result: DisplayedResult, evaluation: Evaluation, layout: Layout, ax: Axes, *, numbered: bool) -> None:
    network, shown_kinds = result.study.network, displays(result, evaluation)
    marked = [(_SUBSTATION, network.sources.node.tolist())]
    for marker in sorted((marker for display in shown_kinds for marker in display.markers()), key=lambda one: one.new):
        ends = [
            (network.branches.from_node, network.branches.to_node)[end][branch] for branch, end in marker.branch_ends
        ]
        marked.append((marker, [*map(network.node_of, marker.buses), *ends, *marker.nodes]))
    for marker, nodes in marked:
        if nodes:
            spots, size = layout.points[nodes], marker.size if len(nodes) < _MOST_FULL_SIZE else marker.size / 2
            look: Any = {"markerfacecolor": FILLS[marker.fill], "markeredgewidth": 1.3, "color": INK, "zorder": 3}
            ax.plot(spots.real, spots.imag, marker.symbol, markersize=size, label=marker.label, **look)
    bought = [site for display in shown_kinds for site in display.new_sites()]
    if len(bought) <= _MOST_CALLOUTS:
        texts = [("" if numbered else f"{literal(site.bus, 20)}: ") + literal(site.callout, 20) for site in bought]
        taken = layout.points[[node for _, nodes in marked for node in nodes]]
        call_out(ax, layout.points[[network.node_of(site.bus) for site in bought]], texts, layout.points, taken)

"""Voltage profiles, with the plan and before it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from network.arrays import Floats, Ints
from network.model import Network
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import feeder_phases, voltages_of
from results.critical_levels import critical_levels, level_place
from results.display import DisplayedResult, displays
from results.plots.plan.tree import by_node, forest_of
from results.plots.style import (
    AFTER,
    BEFORE,
    COLOURS,
    FAINT,
    FILLS,
    INK,
    LIMIT,
    MOST_LEVEL_PANELS,
    NOTHING,
    PLAN,
    blank,
    legend,
    literal,
    name_ticks,
    new_figure,
    styled,
)
from results.records.evaluation import LevelState
from results.records.result import ResultRecord
from results.wording import listed

_MOST_NAMED = 150  # buses along the x axis; more are drawn against their distance from the substation


@styled()
def voltages_figure(result: DisplayedResult) -> Figure:
    """A panel for each level, or for the critical ones."""
    places = critical_levels(result, MOST_LEVEL_PANELS)
    figure = new_figure(1.65 * len(places) + (0.8 if len(places) > 1 else 1.7))
    panels = figure.subplots(len(places), squeeze=False)[:, 0]
    for ax, place in zip(panels, places, strict=True):
        _profile(result, ax, place)
    _frame(result, panels[-1], places)
    for ax in panels[:-1]:  # Ticks are most of the work of drawing, so the upper panels get the grid alone.
        ax.set(xticks=[], xlim=panels[-1].get_xlim(), ylim=panels[-1].get_ylim())
        ax.vlines(panels[-1].get_xticks(), *ax.get_ylim(), color=FAINT, linewidth=0.8, zorder=0.5)
    legend(figure, *panels)
    return figure


def plot_voltages(result: DisplayedResult, ax: Axes, level: str | int | None = None) -> None:
    place = level_place(result, level)
    _profile(result, ax, place)
    _frame(result, ax, [place])
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    ax.legend(entries.values(), entries, fontsize="small")


def _profile(result: DisplayedResult, ax: Axes, place: int) -> None:
    network, state, level = result.study.network, result.levels[place], result.study.levels[place]
    named = len(network.buses) <= _MOST_NAMED
    order = _bus_order(network) if named else np.arange(0)
    look: Any = {"marker": ".", "markersize": 4, "linewidth": 1.2} if named else {"linewidth": 0.7}
    for evaluation, case in ((result.baseline, NOTHING), (result, PLAN)):
        for label, colour, vm in _curves(network, evaluation.levels[place], case) if evaluation else ():
            built = result.built_network(evaluation)
            line = _along_buses(built, order, vm) if named else _along_feeders(built, vm)
            ax.plot(*line, color=colour, label=label, **look)
    if not state.converged:
        blank(ax, "With the plan, the power flow does not converge")
    else:
        for marker in (marker for display in displays(result) for marker in display.markers_at(place) if marker.buses):
            rows = [network.bus_row(bus) for bus in marker.buses]
            built = result.built_network()
            x = np.argsort(order)[rows] if named else forest_of(built).depth[built.buses.node[rows]]
            marks: Any = {"markersize": marker.size, "markerfacecolor": FILLS[marker.fill], "label": marker.label}
            ax.plot(x, np.array(state.vm_pu, float)[rows], marker.symbol, color=INK, **marks)
    draw_limits(result, ax)
    ax.set_title(f"{literal(state.name)} (load factor {level.load_factor:.3g}, {state.hours:,.0f} h)")
    ax.set_ylabel("voltage, pu")


def _curves(network: Network, state: LevelState, case: str) -> Iterator[tuple[str, str, Floats]]:
    """Each with its label, its colour and a voltage for each bus. One between two phases counts for the first."""
    if not (state.by_phase and isinstance(network, MultiphaseNetwork)):
        yield from [(case, AFTER if case == PLAN else BEFORE, np.array(state.vm_pu, float))] * bool(state.vm_pu)
        return
    voltages, phases, vm = voltages_of(network), feeder_phases(network), np.array(state.by_phase.vm_pu)
    for first, colour in zip("123", COLOURS, strict=False):
        if (own := np.array([phase.startswith(first) for phase in phases])).any():
            names = " or ".join(sorted(set(np.array(phases)[own].tolist())))
            by_bus = voltages.by_bus(network, np.where(own, vm, np.nan))
            yield (f"phase {names}, {case}", colour, by_bus) if case == PLAN else (case, BEFORE, by_bus)


def _along_buses(network: Network, order: Ints, vm: Floats) -> tuple[Floats, Floats]:
    x, y, breaks = np.arange(len(vm), dtype=float), np.array(vm, float)[order], _breaks(network, order)
    return np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan)


def _bus_order(network: Network) -> Ints:
    """The user's order if it follows the feeders, as numbers often do; else each feeder from its start to its end."""
    tree, given = forest_of(network), np.arange(len(network.buses))
    rank, waiting = dict[int, int](), tree.roots[::-1]
    while waiting:
        rank[node := waiting.pop()] = len(rank)
        waiting += tree.children[node][::-1]
    walked = np.argsort([rank.get(node, len(rank)) for node in network.buses.node.tolist()], kind="stable")
    return given if len(_breaks(network, given)) <= 1.25 * len(_breaks(network, walked)) else walked


def _breaks(network: Network, order: Ints) -> Ints:
    """The places in `order` of the buses that no branch joins to the bus before."""
    parent, node = forest_of(network).parent, network.buses.node[order]
    joined = (parent[node[1:]] == node[:-1]) | (parent[node[:-1]] == node[1:]) | (node[1:] == node[:-1])
    return np.flatnonzero(~joined) + 1


def _along_feeders(network: Network, vm: Floats) -> tuple[Floats, Floats]:
    tree = forest_of(network)
    strokes = tree.strokes()
    values = by_node(network, vm)
    values[network.buses.node[np.isnan(vm) & (network.buses.node >= 0)]] = np.nan  # They lack this phase.
    return np.append(tree.depth, np.nan)[strokes], np.append(values, np.nan)[strokes]


def _frame(result: DisplayedResult, ax: Axes, places: list[int]) -> None:
    network = result.study.network
    if len(network.buses) <= _MOST_NAMED:
        name_ticks(ax, [network.bus_ids[row] for row in _bus_order(network)], room=80)
        ax.set(xlabel="bus", xlim=(-0.7, len(network.buses) - 0.3))
    else:
        ax.set_xlabel("branches from the substation")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _scale(result, ax, places)


def draw_limits(result: ResultRecord, ax: Axes) -> None:
    limits = result.study.spec.limits
    for limit in (limits.vm_min_pu, limits.vm_max_pu):
        label = f"limits, {limits.vm_min_pu:g} and {limits.vm_max_pu:g} pu" if limit == limits.vm_min_pu else None
        ax.axhline(limit, color=LIMIT, linestyle="--", linewidth=1, label=label)
    for level in limits.by_voltage:
        own = [limit for limit in (level.vm_min_pu, level.vm_max_pu) if limit is not None]
        at = f"at {listed([f'{kv:g}' for kv in level.voltage_kv])} kV, {listed([f'{limit:g}' for limit in own])} pu"
        for limit in own:
            ax.axhline(limit, color=LIMIT, linestyle=":", linewidth=1, label=at if limit == own[0] else None)


def _scale(result: DisplayedResult, ax: Axes, places: list[int]) -> None:
    states = [evaluation.levels[place] for evaluation in (result, result.baseline) if evaluation for place in places]
    seen = [value for state in states for value in (state.vm_min_pu, state.vm_max_pu) if value is not None]
    frame_voltages(result, ax, seen)


def frame_voltages(result: ResultRecord, ax: Axes, extremes: list[float]) -> None:
    """A limit far from every voltage, such as 0, stays outside the picture."""
    limits, seen = result.study.spec.limits, [*extremes] or [1]
    seen += [limit for limit in (limits.vm_min_pu, limits.vm_max_pu) if min(seen) - 0.15 < limit < max(seen) + 0.15]
    margin = max(0.06 * (max(seen) - min(seen)), 0.002)
    ax.set_ylim(min(seen) - margin, max(seen) + margin)


def plot_voltage_range(result: DisplayedResult, ax: Axes) -> None:
    """From the lowest to the highest voltage of every level."""
    places = np.arange(len(result.levels))
    width = min(12, max(0.4, 190 / len(places)))
    for evaluation, label, colour, shift in ((result.baseline, NOTHING, BEFORE, -1), (result, PLAN, AFTER, 1)):
        if evaluation:
            spans = np.array([(state.vm_min_pu, state.vm_max_pu, None) for state in evaluation.levels], float)
            x = np.repeat(places + shift * min(0.2, len(places) / 70) * bool(result.baseline), 3)
            ax.plot(x, spans.ravel(), color=colour, linewidth=width, solid_capstyle="butt", label=label)
    draw_limits(result, ax)
    _scale(result, ax, places.tolist())
    name_ticks(ax, [state.name for state in result.levels])
    ax.set(title="Voltage range at each level", ylabel="voltage, pu", xlim=(-0.7, len(places) - 0.3))
    ax.grid(visible=False, axis="x")
    ax.legend(fontsize="small")

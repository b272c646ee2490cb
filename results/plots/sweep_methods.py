"""The figures that set a sweep's methods side by side. They show gaps to the winner, never totals."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from network.arrays import Floats, Ints
from results.plots.style import COLOURS, FAINT, INK, MARKERS, legend, literal, name_ticks, new_figure, styled, thousands
from results.plots.sweep import CASE, MOST_CURVES, MOST_MAPS, Plot, parameter_axis, places_of, varying
from results.table import shown
from results.tables.sweep.result import SweepResult

_MOST_CELLS = 12  # along each side of a map, for its figures to stay legible
_PANELS_ACROSS = 3


def method_plots(result: SweepResult) -> Iterator[Plot]:
    if not result.points or not result.feasible_runs:
        return
    yield Plot("methods", overview(result), "Over all points. Methods that tie at a point all win there.")
    keys = varying(result)
    for number, key in enumerate((keys or [CASE] * (len(result.points) > 1))[:MOST_CURVES], start=1):
        others = ", averaged over the other parameters" * (len(result.points) > len(places_of(result, key)[1]))
        caption = f"How much more each method's plan costs than the winner's, against {key}{others}."
        yield Plot(f"gap_{number}", gap_curves(result, key), caption)
    pairs = (pair for pair in combinations(keys, 2) if all(len(places_of(result, k)[1]) <= _MOST_CELLS for k in pair))
    for number, (across, up) in enumerate(islice(pairs, MOST_MAPS), start=1):
        caption = f"Each method's gap over {across} and {up}. It wins where the gap is 0; a grey cell has no figure."
        yield Plot(f"gap_map_{number}", gap_maps(result, across, up), caption)


@styled()
def overview(result: SweepResult) -> Figure:
    table, count = result.tables.methods, len(result.index.methods)
    figure = new_figure(0.8 + 0.36 * count)
    panels = {
        "wins": f"Wins, of {len(result.points):,}",
        "mean_gap": "Mean gap",
        "gap_share": "Gaps, of the savings",
        "mean_seconds": "Seconds a run",
    }
    for ax, (key, title) in zip(figure.subplots(1, len(panels), sharey=True), panels.items(), strict=True):
        place = table.keys.index(key)
        values = [row[place] for row in table.rows]
        bars = ax.barh(result.index.methods, [value or 0 for value in values], 0.6, color=COLOURS[:count])
        ax.bar_label(bars, [shown(value, table.columns[place].form) for value in values], padding=3)
        ax.set(title=title, xticks=[], xlim=(0, 1.35 * max(value or 0 for value in values) or 1))
        ax.set_ylim(count - 0.5, -0.5)
        ax.spines["bottom"].set_visible(False)
        ax.grid(visible=False)
    return figure


@styled()
def gap_curves(result: SweepResult, key: str) -> Figure:
    figure, count = new_figure(3.2), len(result.index.methods)
    money, share = figure.subplots(1, 2)
    for ax, field in ((money, "gap"), (share, "gap_share")):
        x, numeric = parameter_axis(ax, result, key, room=36)
        values, cell = np.unique(x[::count], return_inverse=True)
        for place, method in enumerate(result.index.methods):
            means = _means(_of(result, method, field), cell, len(values))
            style = MARKERS[place] + "-" * (numeric and key not in result.index.sampled)
            ax.plot(values, means, style, label=method, fillstyle="none", markersize=6, linewidth=1.2, clip_on=False)
        ax.set_ylim(0, max(ax.get_ylim()[1], 1 if ax is money else 0.001))
    money.set_title("Gap to the winner")
    money.yaxis.set_major_formatter(thousands())
    share.set_title("As a share of the winner's saving")
    share.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    share.yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure, money)
    return figure


@styled()
def gap_maps(result: SweepResult, across: str, up: str) -> Figure:
    methods, (x, x_names), (y, y_names) = result.index.methods, places_of(result, across), places_of(result, up)
    cell, shape = (y * len(x_names) + x)[:: len(methods)], (len(y_names), len(x_names))
    gaps = [_means(_of(result, method, "gap"), cell, shape[0] * shape[1]).reshape(shape) for method in methods]
    columns = min(len(methods), _PANELS_ACROSS if len(x_names) <= _MOST_CELLS // 2 else 1)
    lines, most = -(-len(methods) // columns), max(np.nan_to_num(gaps).max(), 1)
    figure = new_figure(lines * (1 + 0.32 * len(y_names)))
    for place, (method, gap) in enumerate(zip(methods, gaps, strict=True)):
        ax = figure.add_subplot(lines, columns, place + 1, facecolor=FAINT)
        ax.pcolormesh(range(shape[1]), range(shape[0]), gap, shading="nearest", cmap="Oranges", vmin=0, vmax=most)
        for row, column in np.argwhere(np.isfinite(gap)):
            ink = "white" if gap[row, column] > 0.6 * most else INK
            ax.text(column, row, f"{gap[row, column]:,.0f}", ha="center", va="center", color=ink, fontsize=8)
        name_ticks(ax, x_names, room=100 // columns)
        ax.set_yticks(range(shape[0]), [literal(name, 20) for name in y_names])
        ax.set(
            title=method, xlabel=literal(across), ylabel=literal(result.index.short_names[up]) * (not place % columns)
        )
        ax.grid(visible=False)
    return figure


def _of(result: SweepResult, method: str, field: str) -> Floats:
    return np.array([getattr(point[method], field) for point in result.points], float)


def _means(values: Floats, cell: Ints, cells: int) -> Floats:
    """Of the known values in each cell; NaN without any."""
    known = np.isfinite(values)
    counts = np.bincount(cell[known], minlength=cells)
    return np.bincount(cell[known], values[known], cells) / np.where(counts, counts, np.nan)

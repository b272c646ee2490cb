"""A sweep's figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from network.arrays import Floats, Ints
from results.plots.style import AFTER, BEFORE, COLOURS, INK, literal, name_ticks, new_figure, styled, thousands
from results.records.sweep_run import site_label
from results.tables.sweep.ranks import SAME_COST
from results.tables.sweep.result import SweepResult
from results.tables.sweep.tables import costs_of, label, least_costs, setting, spelled
from scenarios.documents.document import Value
from scenarios.sweeps.spec import SEARCH

BUDGET, CASE = "economics.budget", "case"
MOST_CURVES, MOST_MAPS, _MOST_BOXES, _MOST_BUSES, _MOST_CELLS = 6, 3, 24, 30, 40


class Plot(NamedTuple):
    name: str
    figure: Figure
    caption: str


def parameter_plots(result: SweepResult) -> Iterator[Plot]:
    if not result.feasible_runs:
        return
    keys, (_, quantity) = varying(result), _outcomes(result)
    curves = keys or [CASE] * (len(result.rows) > 1)
    if BUDGET in keys:
        caption = "The best plan for each budget. The line joins those that no other beats on both counts."
        yield Plot("front", front(result), caption)
    for number, key in enumerate(curves[:MOST_CURVES], start=1):
        caption = f"{quantity} against {key}: the mean of the feasible runs, with a bar from the least to the most."
        yield Plot(f"cost_{number}", cost_curve(result, key), caption)
    for number, (across, up) in enumerate(islice(combinations(keys, 2), MOST_MAPS), start=1):
        caption = f"Over {across} and {up}. A cell averages its combinations; one without a feasible run is blank."
        yield Plot(f"heat_map_{number}", heat_map(result, across, up), caption)


def varying(result: SweepResult) -> list[str]:
    return [key for key in result.index.axes if len(places_of(result, key)[1]) > 1]


def parameter_axis(ax: Axes, result: SweepResult, key: str, room: int = 70) -> tuple[Floats, bool]:
    """Lay out the x axis. Gives each combination's place along it, and whether those are the key's own numbers."""
    x, names = places_of(result, key)
    ax.set_xlabel(literal(key, room + 10))
    if not (numbers := _numbers(result, key)):
        name_ticks(ax, names, room=room)
        ax.set_xlim(-0.5, len(names) - 0.5)
        return x.astype(float), False
    ax.xaxis.set_major_formatter(thousands())
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=all(type(number) is int for number in numbers)))
    if np.diff(values := np.unique(np.array(numbers, float))).min(initial=np.inf) > np.ptp(values) * 4.7 / room:
        ax.set_xticks(values)
    return np.array(numbers, float), True


@styled()
def cost_curve(result: SweepResult, key: str) -> Figure:
    figure = new_figure(3.4)
    ax = figure.subplots()
    (x, numeric), ((low, mean, high), quantity) = parameter_axis(ax, result, key), _outcomes(result)
    series = _series(result, key)
    for name, members in series.items():
        at = np.array(members)[x[members].argsort()]
        bars = np.maximum([mean[at] - low[at], high[at] - mean[at]], 0)
        joined = numeric and len(np.unique(x[at])) == len(at) and (bool(name) or len(result.index.axes) == 1)
        many = len(at) > 1000
        ax.errorbar(x[at], mean[at], bars, fmt="o-" if joined else "o", markersize=4, label=name, rasterized=many)
    ax.set_ylabel(quantity)
    ax.yaxis.set_major_formatter(thousands())
    _legend(ax, len(series))
    return figure


@styled()
def heat_map(result: SweepResult, across: str, up: str) -> Figure:
    figure = new_figure(3.6)
    (_, mean, _), quantity = _outcomes(result)
    panels = ((mean, quantity), (_column(result, "investment"), "Investment of the best plan"))
    (x, x_names), (y, y_names) = places_of(result, across), places_of(result, up)
    x_numbers, y_numbers = _numbers(result, across), _numbers(result, up)
    sampled = len(x_names) * len(y_names) > len(x) or max(len(x_names), len(y_names)) > _MOST_CELLS
    for ax, (values, title) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        if sampled:
            drawn = ax.scatter(x_numbers or x, y_numbers or y, c=values, s=22, rasterized=len(x) > 1000)
        else:
            sums, counts = np.zeros((2, len(y_names), len(x_names)))
            known = np.isfinite(values)
            np.add.at(sums, (y[known], x[known]), values[known])
            np.add.at(counts, (y[known], x[known]), 1)
            cells = np.ma.divide(sums, counts)
            drawn = ax.pcolormesh(range(len(x_names)), range(len(y_names)), cells, shading="nearest")
            ax.grid(visible=False)
        if not (sampled and x_numbers):
            name_ticks(ax, x_names, room=36)
        if not (sampled and y_numbers):
            step = -(-len(y_names) // 16)
            ax.set_yticks(range(0, len(y_names), step), [literal(name, 20) for name in y_names[::step]])
        ax.set(title=title, xlabel=literal(across))
        figure.colorbar(drawn, ax=ax, format=thousands())
    figure.axes[0].set_ylabel(literal(up))
    return figure


@styled()
def front(result: SweepResult) -> Figure:
    figure = new_figure(3.6)
    ax = figure.subplots()
    investment, losses = _column(result, "investment"), _column(result, "yearly_loss_mwh")
    series = _series(result, BUDGET)
    for colour, (name, members) in zip(COLOURS, series.items(), strict=False):
        points = sorted((investment[one], losses[one]) for one in members if np.isfinite(losses[one]))
        x, y = np.array(points).reshape(-1, 2).T
        unbeaten = y < np.minimum.accumulate(np.append(np.inf, y))[:-1]
        ax.plot(x[unbeaten], y[unbeaten], "o-", drawstyle="steps-post", color=colour, markersize=5, label=name)
        ax.plot(x[~unbeaten], y[~unbeaten], "o", color=colour, markersize=5, fillstyle="none")
    ax.set(xlabel="Investment", ylabel="Losses, MWh a year")
    ax.xaxis.set_major_formatter(thousands())
    ax.yaxis.set_major_formatter(thousands())
    _legend(ax, len(series))
    return figure


@styled()
def seed_spread(result: SweepResult) -> Figure | None:
    """Of the combinations whose runs differ most. There is none if the runs of each problem all agree."""
    gaps = {}
    for place, least in enumerate(least_costs(result.index, result.rows)):
        costs = costs_of(result.rows[place])
        if len(feasible := costs[np.isfinite(costs)]) and result.index.combinations[place].method == SEARCH:
            gaps[place] = 100 * (feasible - least) / (abs(least) or 1)
    entries = result.index.combinations
    disputed = {entries[place].problem for place in gaps if gaps[place].max() > 100 * SAME_COST}
    shown = [place for place in gaps if entries[place].problem in disputed]
    if not shown:
        return None
    kept = sorted(sorted(shown, key=lambda place: -gaps[place].max())[:_MOST_BOXES])
    figure = new_figure(0.9 + 0.3 * len(kept))
    ax = figure.subplots()
    for row, place in enumerate(kept):
        dots = np.sort(gaps[place])[:: -(-len(gaps[place]) // 300)]
        beside = np.random.default_rng(0).uniform(-0.22, 0.22, len(dots))
        ax.plot(dots, row + beside, "o", color=AFTER, alpha=0.45, markersize=3.5, markeredgewidth=0)
    lines: Any = {f"{part}props": {"color": BEFORE} for part in ("box", "whisker", "cap")}
    boxes = [gaps[place] for place in kept]
    lines |= {"medianprops": {"color": INK}, "orientation": "horizontal"}
    ax.boxplot(boxes, positions=range(len(kept)), whis=(0, 100), widths=0.6, **lines)
    ax.set_yticks(range(len(kept)), [literal(_brief(result, label(result.index, place)), 50) for place in kept])
    widest = max(1e-3, *(box.max() for box in boxes))
    ax.set(xlabel="Cost above the best found, %", xlim=(-0.03 * widest, 1.03 * widest), ylim=(len(kept) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(thousands())
    return figure


@styled()
def bus_shares(result: SweepResult) -> Figure:
    rows = result.tables.buses.rows[:_MOST_BUSES]
    figure = new_figure(2.6)
    ax = figure.subplots()
    ax.bar(range(len(rows)), [row[result.tables.buses.keys.index("share")] for row in rows], width=0.7)
    name_ticks(ax, [site_label(bus, equipment) for bus, equipment, *_ in rows])
    ax.set(xlabel="Bus", ylabel="Share of feasible runs", ylim=(0, 1), xlim=(-0.6, max(len(rows), 8) - 0.4))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(visible=False, axis="x")
    return figure


def _outcomes(result: SweepResult) -> tuple[Floats, str]:
    """The least, mean and most of each combination: of the saving or, where a run lacks its own, of the total cost."""
    feasible = [[row for row in group if row.feasible] for group in result.rows]
    saving = all(row.npv is not None for group in feasible for row in group)
    groups = [np.array([row.npv if saving else row.total_cost for row in group] or [None], float) for group in feasible]
    figures = np.array([(values.min(), values.mean(), values.max()) for values in groups]).T
    return figures, "Saving over buying nothing" if saving else "Total cost"


def _column(result: SweepResult, key: str) -> Floats:
    summary = result.tables.summary
    place = summary.keys.index(key)
    return np.array([row[place] for row in summary.rows], float)


def _numbers(result: SweepResult, key: str) -> list[Value]:
    """Each combination's value, if all are numbers."""
    values = [entry.parameters.get(key) for entry in result.index.combinations]
    return values if all(type(value) in (int, float) for value in values) else []


def places_of(result: SweepResult, key: str) -> tuple[Ints, list[str]]:
    """Each combination's place among the key's distinct values, and their names."""
    names = [spelled(one.case if key == CASE else one.parameters.get(key)) for one in result.index.combinations]
    distinct = list(dict.fromkeys(map(spelled, sorted(_numbers(result, key))))) or list(dict.fromkeys(names))
    place_of = {name: place for place, name in enumerate(distinct)}
    return np.array([place_of[name] for name in names]), distinct


def _series(result: SweepResult, key: str) -> dict[str, Sequence[int]]:
    """The combinations that differ in this key alone; all as one, if there are more such groups than colours."""
    others, groups = [other for other in result.index.axes if other != key], defaultdict(list)
    for place, entry in enumerate(result.index.combinations):
        groups[setting(entry, others)].append(place)
    if key == CASE or len(groups) > len(COLOURS):
        return {"": list(range(len(result.rows)))}
    return {_brief(result, name): members for name, members in groups.items()}


def _brief(result: SweepResult, name: str) -> str:
    for key, short in result.index.short_names.items():
        name = name.replace(f"{key} = ", f"{short} = ")
    return name


def _legend(ax: Axes, count: int) -> None:
    if count > 1:
        handles = ax.containers or ax.lines[::2]
        ax.legend(handles, [literal(one.get_label()) for one in handles], loc="upper left", bbox_to_anchor=(1, 1))

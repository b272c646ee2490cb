"""The methods side by side, and the curves of Lourenço (2012), figures 4.10 to 4.13."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from results.gap import share_of_saving
from results.plots.style import AFTER, BEFORE, COLOURS, INK, LIMIT, legend, literal, new_figure, styled, thousands
from results.records.comparison import ComparisonRecord, Curve, CurvePoint
from results.wording import money

_PANELS = {
    "npv": "Net present value",
    "benefit_to_cost": "Benefit-to-cost ratio",
    "loss_reduction_percent": "Loss reduction, %",
    "tan_phi": "Mean tan φ of the loads",
}
_MOST_CURVES = 5  # of the approaches; the tables have all
_REACH = 2.5  # times the best plan's investment; free vars give points so far out that the rest could not be read
_MARKERS = "s^vDP"
_HOLLOW = {"fillstyle": "none", "markersize": 6, "linewidth": 1}  # Curves often share points.


def comparison_figures(comparison: ComparisonRecord) -> dict[str, Figure]:
    figures = {"comparison": methods_figure(comparison)}
    return figures | ({"curves": curves_figure(comparison)} if comparison.curves else {})


@styled()
def methods_figure(comparison: ComparisonRecord) -> Figure:
    rows, best, bound = comparison.methods, comparison.best, comparison.lower_bound
    figure = new_figure(1.1 + 0.36 * len(rows))
    cost, time = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    floor = (best.total_cost or 0) if best else 0
    above = [max(round((row.total_cost or 0) - floor), 0) if row.feasible else 0 for row in rows]
    labels = [money(excess) if row.feasible else row.outcome for row, excess in zip(rows, above, strict=True)]
    seconds = [row.seconds for row in rows]
    cost.set_title("Total cost above the cheapest plan")
    if best:
        gap = "no lower bound is known" if bound is None else f"the lower bound is {money(floor - bound)} below it"
        if bound is not None and (share := share_of_saving(floor - bound, best.npv)):
            gap += f",\nwhich is {share}"
        cost.set_xlabel(f"0 is {money(floor)}; {gap}")
    time.set_title("Seconds")
    for ax, values, texts, colour in (
        (cost, above, labels, AFTER),
        (time, seconds, [f"{s:.2f}" for s in seconds], BEFORE),
    ):
        bars = ax.barh(range(len(rows)), values, height=0.62, color=colour)
        for row, text in zip(rows, ax.bar_label(bars, texts, padding=4), strict=True):
            text.set_color(INK if row.feasible or ax is time else LIMIT)
        ax.set_xlim(0, 1.2 * max(values, default=0) or 1)
        ax.xaxis.set_major_formatter(thousands())
        ax.grid(axis="y", visible=False)
    cost.set_yticks(range(len(rows)), [literal(row.method) for row in rows])
    cost.invert_yaxis()
    return figure


@styled()
def curves_figure(comparison: ComparisonRecord) -> Figure:
    figure = new_figure(6.4)
    axes = figure.subplots(2, 2, sharex=True)
    chosen, searched = comparison.choice.chosen, [curve for curve in comparison.curves if curve.method == "ga"]
    others = [curve for curve in comparison.curves if curve.method != "ga"][:_MOST_CURVES]
    leaders = [one for one in (*comparison.methods, chosen) if one and one.feasible]
    reach = _REACH * max((one.investment or 0 for one in leaders), default=0) or float("inf")
    for ax, (key, title) in zip(axes.flat, _PANELS.items(), strict=True):
        for curve, colour, marker in zip(others, COLOURS[1:], _MARKERS, strict=False):
            _draw(ax, curve, key, reach, {"color": colour, "marker": marker, **_HOLLOW})
        for curve in searched:
            _draw(ax, curve, key, reach, {"color": AFTER, "marker": "o", "markersize": 5, "linewidth": 1.8})
        if chosen and getattr(chosen, key) is not None:
            ring: dict[str, Any] = {"color": INK, "fillstyle": "none", "markersize": 12, "label": "chosen"}
            ax.plot(chosen.investment or 0, getattr(chosen, key), "o", **ring)
        ax.set_title(title)
        ax.margins(y=0.08)
        ax.xaxis.set_major_formatter(thousands())
        ax.yaxis.set_major_formatter(thousands())
        ax.locator_params(axis="x", nbins=6)
    for ax in axes[1]:
        ax.set_xlabel("Investment")
    axes[0, 0].set_xlim(0, 1.06 * max(axes[0, 0].dataLim.x1, 1))
    legend(figure, *axes.flat)
    return figure


def _draw(ax: Axes, curve: Curve, key: str, reach: float, look: dict[str, Any]) -> None:
    def places(points: list[CurvePoint]) -> tuple[list[float], list[float]]:
        return [point.investment or 0 for point in points], [getattr(point, key) for point in points]

    shown = [point for point in curve.points if getattr(point, key) is not None and (point.investment or 0) <= reach]
    ax.plot(*places([point for point in shown if point.feasible]), label=literal(curve.label), **look)
    if broken := [point for point in shown if not point.feasible]:
        ax.plot(*places(broken), "x", color=BEFORE, markersize=4, label="breaks a limit")

"""Pavan's four plots against demand: losses, system price, incremental costs and outputs."""

from textwrap import fill

from matplotlib.figure import Figure

from results.plots.style import AFTER, COLOURS, INK, MARKERS, literal, new_figure, styled
from results.records.dispatch import OPF, DispatchResult

_MOST_NAMED = 14
_LEAST_SPAN = 0.02  # of twice an axis's middle: a level price must look level, not as its rounding error magnified


@styled()
def dispatch_figure(result: DispatchResult) -> Figure:
    figure = new_figure(6.2)
    figure.suptitle(fill(f"{literal(result.name, 170)} ({result.method})", 90))
    (losses, price), (incremental, output) = axes = figure.subplots(2, 2, sharex=True)
    demands = sorted(result.demands, key=lambda demand: demand.demand_mw)
    for method, label, style in ((result.method, result.method, "o-"), (OPF, "AC OPF", "x--")):
        if solved := [demand for demand in demands if method in demand.schedules]:
            x, found = [demand.demand_mw for demand in solved], [demand.schedules[method] for demand in solved]
            look = {"label": label, "color": INK if method == OPF else AFTER, "markersize": 5}
            losses.plot(x, [schedule.loss_mw for schedule in found], style, **look)
            price.plot(x, [schedule.price_per_mwh for schedule in found], style, **look)
    if len(losses.lines) > 1:
        losses.legend()
    x = [demand.demand_mw for demand in demands]
    by_unit = list(zip(*(demand.schedules[result.method].units for demand in demands), strict=True))
    for number, states in enumerate(by_unit):
        # Open markers keep identical units apart. Their shapes shift with each round of the colours.
        marks = {
            "marker": MARKERS[(number + number // len(COLOURS)) % len(MARKERS)],
            "fillstyle": "none",
            "linewidth": 1.2,
        }
        costless = all(unit.limit == "fixed" and not unit.incremental_cost for unit in states)
        incremental.plot(x, [float("nan") if costless else unit.incremental_cost for unit in states], **marks)
        output.plot(x, [unit.p_mw for unit in states], **marks)
    if len(by_unit) <= _MOST_NAMED:
        names = [literal(states[0].label, 20) for states in by_unit]
        figure.legend(output.lines, names, loc="outside lower center", ncols=5)
    titles = ("Losses", "MW"), ("System price", "per MWh"), ("Incremental cost", "per MWh"), ("Output", "MW")
    for panel, (title, unit) in zip(axes.flat, titles, strict=True):
        panel.set(title=title, ylabel=unit)
        low, high = panel.get_ylim()
        pad = max(_LEAST_SPAN * abs(low + high) - (high - low), 0) / 2
        panel.set_ylim(low - pad, high + pad)
    for panel in (incremental, output):
        panel.set_xlabel("Demand, MW")
    return figure

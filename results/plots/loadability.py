"""PV curves: each bus's voltage against the load, through the point of collapse."""

from textwrap import fill

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from results.plots.style import legend, literal, new_figure, styled
from results.records.loadability import Loadability

_MOST_NAMED = 4
_MOST_OTHERS = 300
_MARKS = (  # the kinds of event, their name in the legend, and their marker
    (("unit",), "a unit starts", "^"),
    (("q-max", "q-min", "back-off"), "a Q limit is reached or left", "s"),
    (("voltage-limit", "rating", "p-limit"), "an operating limit is passed", "X"),
)


@styled()
def pv_figure(result: Loadability) -> Figure:
    """The bus that falls fastest and the other lowest ones are named; events are marked on the first."""
    curves, collapse = result.curves, result.collapse
    if curves is None or collapse is None:
        raise ValueError("only a continuation has PV curves")
    load, nose = np.array(curves.load_mw), curves.nose
    vm = {bus.bus: np.array(curve) for bus, curve in zip(result.buses, curves.vm_pu, strict=True) if curve}
    order = sorted(vm, key=lambda bus: (bus != collapse.bus, vm[bus][nose]))
    figure = new_figure(5.6)
    axes = figure.subplots()
    axes.set_title(fill(literal(result.name, 170), 90))
    axes.set(xlabel="Load, MW", ylabel="Voltage, pu")

    others = order[_MOST_NAMED :: len(order) // _MOST_OTHERS + 1]
    if others:
        stable = [np.c_[load, vm[bus]][: nose + 1] for bus in others]
        axes.add_collection(LineCollection(stable, colors="0.8", linewidths=0.6, label="other buses"))
    for bus in order[:_MOST_NAMED]:
        (line,) = axes.plot(load[: nose + 1], vm[bus][: nose + 1], label=f"bus {literal(bus, 26)}")
        axes.plot(load[nose:], vm[bus][nose:], "--", color=line.get_color(), linewidth=1)
    axes.plot([], [], "--", color="0.3", linewidth=1, label="unstable")

    weakest = vm[order[0]]
    for kinds, name, marker in _MARKS:
        at = np.array([event.load_mw for event in result.events if event.kind in kinds and event.load_mw > load[0]])
        if at.size:
            points = abs(load[: nose + 1, None] - at).argmin(axis=0)
            axes.plot(load[points], weakest[points], marker, color="black", fillstyle="none", label=name)
    axes.plot(load[nose], weakest[nose], "o", color="black", label=f"{collapse.kind} collapse, {load[nose]:,.5g} MW")
    legend(figure, axes)
    return figure

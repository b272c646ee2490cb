"""The state of each bus at the optimum of an OPF, or at the highest load."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from network.model import BusId
from results.plots.style import literal, name_ticks, new_figure, styled
from results.records.loadability import Loadability
from results.records.opf import OpfResult

_Panels = Mapping[str, Sequence[float | None]]  # by the label of the axis, a value for each bus


def opf_figure(result: OpfResult) -> Figure:
    buses = result.buses
    panels = {"Voltage, pu": [bus.vm_pu for bus in buses], "Price per MWh": [bus.price_per_mwh for bus in buses]}
    return _by_bus(result.name, [bus.bus for bus in buses], panels)


def loadability_figure(result: Loadability) -> Figure:
    buses = result.buses
    panels: _Panels = {"Voltage, pu": [bus.vm_pu for bus in buses], "Load, MW": [bus.load_mw for bus in buses]}
    return _by_bus(f"{result.name}, at {result.objective:,.6g} MW", [bus.bus for bus in buses], panels)


@styled()
def _by_bus(title: str, buses: Sequence[BusId], panels: _Panels) -> Figure:
    figure = new_figure(4.4)
    figure.suptitle(fill(literal(title, 170), 90))
    for ax, (label, values) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
        ax.plot(np.array(values, float).round(6), "o", markersize=4)
        ax.set_ylabel(label)
    name_ticks(ax, buses)
    ax.set_xlabel("Bus")
    return figure

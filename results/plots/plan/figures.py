"""The figures of a plan's result, by name."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from network.errors import InputError, suggestion
from results.headline import shown_gain
from results.plots import capability, switching
from results.plots.plan import convergence, feeder, loading, payback, replay, voltages
from results.plots.style import single
from results.records.result import Result
from results.tables.plan.schedule import bank_settings, is_switched

PLOTS: dict[str, Callable[..., None]] = {
    "feeder": feeder.plot_feeder,
    "voltages": voltages.plot_voltages,
    "voltage_range": voltages.plot_voltage_range,
    "switching": switching.plot_switching,
    "capability": capability.plot_capability,
    "loading": loading.plot_loading,
    "payback": payback.plot_payback,
    "replay": replay.plot_replay,
    "convergence": convergence.plot_convergence,
}


def plot(result: Result, kind: str, ax: Axes | None, **choices: Any) -> Axes:
    """Without `ax`, on a new figure of pyplot, so that a notebook shows it. The user's own style applies."""
    if kind not in PLOTS:
        raise InputError(f"plot: there is no {kind!r} (there are {', '.join(PLOTS)}){suggestion(str(kind), PLOTS)}")
    given = {name: value for name, value in choices.items() if value is not None}
    if extra := given.keys() - signature(PLOTS[kind]).parameters:
        raise InputError(f"plot: {kind} takes no {extra.pop()}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8.6, 4.5), layout="constrained")[1]
    PLOTS[kind](result, ax, **given)
    return ax


def plan_figures(result: Result, *, everything: bool) -> dict[str, Figure]:
    """Voltages and convergence; with `everything`, each other figure that has something to show."""

    def panel(kind: str, height: float) -> Figure:
        return single(partial(PLOTS[kind], result), height)

    figures = {"voltages": voltages.voltages_figure(result)}
    if result.search and result.search.history:
        figures["convergence"] = panel("convergence", 3)
    if not everything:
        return figures
    figures["feeder"] = feeder.feeder_figure(result)
    if len(result.levels) > voltages.MOST_PANELS:
        figures["voltage_range"] = panel("voltage_range", 3.4)
        if is_switched(result):
            figures["switching"] = panel("switching", 1.7 + 0.2 * min(len(bank_settings(result)), switching.MOST_NAMED))
    if result.generators:
        figures["capability"] = capability.capability_figure(result)
    if branches := len(loading.highest_loading(result)):
        figures["loading"] = panel("loading", 1.2 + 0.2 * min(branches, loading.MOST_BRANCHES))
    if shown_gain(result) and result.investment:
        figures["payback"] = panel("payback", 2.8)
    if result.replay:
        figures["replay"] = panel("replay", 3)
    return figures

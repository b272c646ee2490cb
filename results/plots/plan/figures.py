"""The figures of a plan's result, by name."""

import io
from collections.abc import Callable
from functools import partial
from inspect import signature

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from network.errors import InputError, suggestion
from results.display import DisplayedResult, displays
from results.headline import shown_gain, unpriced
from results.page import Picture
from results.plots.drawing import draw, inline_svg
from results.plots.plan import convergence, feeder, loading, payback, replay, voltages
from results.plots.style import MOST_LEVEL_PANELS, single

_PLOTS: dict[str, Callable[..., None]] = {
    "feeder": feeder.plot_feeder,
    "voltages": voltages.plot_voltages,
    "voltage_range": voltages.plot_voltage_range,
    "loading": loading.plot_loading,
    "payback": payback.plot_payback,
    "replay": replay.plot_replay,
    "convergence": convergence.plot_convergence,
}
_CAPTIONS = {
    "voltages": "The voltage at every bus, at the critical levels.",
    "voltage_range": "Each bar spans the voltages of all buses at one level.",
    "loading": "Each branch at the level that loads it most.",
    "payback": "The plan against buying nothing. Payback is where the undiscounted line crosses zero.",
    "replay": "The lowest and the highest voltage in the network. A band spans the values of a day or more.",
    "convergence": "Each mark is a better plan, and names the phase of the search that found it.",
}


def plot(result: DisplayedResult, kind: str, ax: Axes | None, **choices: object) -> Axes:
    """Without `ax`, on a new figure of pyplot, so that a notebook shows it. The user's own style applies."""
    plots = plots_of(result)
    if kind not in plots:
        raise InputError(f"plot: there is no {kind!r} (there are {', '.join(plots)}){suggestion(str(kind), plots)}")
    given = {name: value for name, value in choices.items() if value is not None}
    if extra := given.keys() - signature(plots[kind]).parameters:
        raise InputError(f"plot: {kind} takes no {extra.pop()}")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(8.6, 4.5), layout="constrained")
    plots[kind](result, ax, **given)
    return ax


def plots_of(result: DisplayedResult) -> dict[str, Callable[..., None]]:
    return _PLOTS | {name: own for display in displays(result) for name, own in display.plots().items()}


def warm_up() -> None:
    """Load the fonts and the modules that a first figure waits for."""
    figure = single(lambda ax: ax.set(title="0", xticks=[0], yticks=[0]), 0.5)
    inline_svg(figure, "")
    draw(figure, io.BytesIO(), "png")


def plan_pictures(result: DisplayedResult, *, everything: bool) -> dict[str, Picture]:
    """Voltages and convergence; with `everything`, each other figure of the report that has something to show."""

    def panel(kind: str, height: float) -> Figure:
        return single(partial(_PLOTS[kind], result), height)

    figures = {"voltages": voltages.voltages_figure(result)}
    if result.search and result.search.history:
        figures["convergence"] = panel("convergence", 3)
    if everything:
        if len(result.levels) > MOST_LEVEL_PANELS:
            figures["voltage_range"] = panel("voltage_range", 3.4)
        if branches := len(loading.highest_loading(result)):
            figures["loading"] = panel("loading", 1.2 + 0.2 * min(branches, loading.MOST_BRANCHES))
        if shown_gain(result) and result.investment and not unpriced(result):
            figures["payback"] = panel("payback", 2.8)
        if result.replay:
            figures["replay"] = panel("replay", 3)
    pictures = {name: Picture(figure, _CAPTIONS[name]) for name, figure in figures.items()}
    for display in displays(result) if everything else ():
        pictures |= display.pictures()
    return pictures

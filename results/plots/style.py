"""The look that all figures share, and users' text in them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from results.plain import printable, shortened

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
AFTER, BEFORE, LIMIT, INK, FAINT = COLOURS[0], "#9aa3ad", "#c0392b", "#1f2933", "#e4e7eb"
MARKERS = "osD^vPX"
NOTHING, PLAN = "nothing bought", "with the plan"
WIDTH = 8.6  # inches; the report shows a figure of this width at its natural size

_SETTINGS: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": BEFORE,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # Left to itself, matplotlib measures every tick again to place a title.
    "font.size": 9,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "feeder-planner",
    "text.color": INK,
    "xtick.color": BEFORE,
    "xtick.labelcolor": INK,
    "ytick.color": BEFORE,
    "ytick.labelcolor": INK,
}
FILLS = {"solid": INK, "grey": BEFORE, "hollow": "white"}  # of equipment's markers
MOST_LEVEL_PANELS = 4  # A study with more levels also gets figures that show them all at once.


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of the user's own, for a block or, as `@styled()`, for a function that makes a figure."""
    defaults: Any = {key: value for key, value in mpl.rcParamsDefault.items() if not key.startswith("backend")}
    with mpl.rc_context(defaults | _SETTINGS):
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: object, most: int = 40) -> str:
    """Users' text as a label that is drawn as typed, never as mathematics. A long one loses its middle."""
    return shortened(" ".join(printable(text).splitlines()), most).replace("$", r"\$")


def thousands() -> FuncFormatter:
    """Tick labels such as 5,430,000."""
    return FuncFormatter(lambda value, _: f"{round(value, 6):z,.12g}".replace("-", "−"))


def name_ticks(ax: Axes, names: Sequence[object], room: int = 100) -> None:
    """Label the places 0, 1, ... of the x axis with as many names as fit, on an axis `room` characters wide."""
    longest = min(max(len(str(name)) for name in names), 24)
    upright = len(names) * (longest + 2) <= room or longest <= 5
    step = -(-len(names) * (longest + 2 if upright else 5) // room)
    labels = [literal(name, 24) for name in names[::step]]
    slant: Any = {} if upright else {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(0, len(names), step), labels, **slant)


def legend(figure: Figure, *panels: Axes) -> None:
    """One legend under the figure, where it hides nothing, in place of the panels' own."""
    entries: dict[str, Artist] = {}
    for ax in panels:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if own := ax.get_legend():
            own.remove()
    if entries:
        in_one_row = sum(len(label) + 8 for label in entries) <= 125
        columns = len(entries) if in_one_row else max(125 // (max(map(len, entries)) + 8), 1)
        made = figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
        for line in made.get_lines():
            line.set_linewidth(min(max(line.get_linewidth(), 1.2), 6))


def blank(ax: Axes, reason: str) -> None:
    """Say why a panel has nothing to show."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color=LIMIT, bbox=box)


@styled()
def single(draw: Callable[[Axes], object], height: float = 3.2) -> Figure:
    """A figure of one panel."""
    figure = new_figure(height)
    draw(ax := figure.subplots())
    legend(figure, ax)
    return figure

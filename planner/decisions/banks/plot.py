"""When each bank is on."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from planner.decisions.banks.schedule import bank_settings, is_switched
from results.plots.style import MOST_LEVEL_PANELS, blank, literal, name_ticks, single
from results.records.result import ResultRecord

_MOST_NAMED = 30


def switching_figure(result: ResultRecord) -> Figure | None:
    """None where a table says as much."""
    if len(result.levels) <= MOST_LEVEL_PANELS or not is_switched(result):
        return None
    return single(partial(plot_switching, result), 1.7 + 0.2 * min(len(bank_settings(result)), _MOST_NAMED))


def plot_switching(result: ResultRecord, ax: Axes) -> None:
    """Levels are sorted by load, which shows the rule that a controller would follow."""
    ax.set(title="Switching schedule", xlabel="levels, from the lightest load to the heaviest")
    if not (banks := bank_settings(result)):
        blank(ax, "The plan has no banks")
        return
    order = np.argsort([level.load_factor for level in result.study.levels], kind="stable")
    kvar = abs(np.array([bank.values for bank in banks]))[:, order]
    share = 100 * kvar / np.maximum(kvar.max(axis=1, keepdims=True), 1e-9)
    image = ax.imshow(share, cmap="Blues", vmin=0, vmax=100, aspect="auto", interpolation="none")
    ax.figure.colorbar(image, ax=ax, label="% of its most kvar", pad=0.01)
    step = -(-len(banks) // _MOST_NAMED)
    ax.set_yticks(range(0, len(banks), step), [literal(bank.device, 30) for bank in banks[::step]])
    name_ticks(ax, [result.levels[place].name for place in order], room=80)
    ax.grid(visible=False)
    if step == 1:
        ax.hlines(np.arange(len(banks) - 1) + 0.5, -0.5, len(order) - 0.5, color="white", linewidth=2)

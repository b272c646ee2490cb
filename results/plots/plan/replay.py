"""The network's voltages through the profile."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from results.plots.plan.voltages import draw_limits, frame_voltages
from results.plots.style import AFTER, COLOURS, LIMIT, blank
from results.records.result import ResultRecord

_MOST_POINTS = 800


def plot_replay(result: ResultRecord, ax: Axes) -> None:
    """A long profile is drawn in spans of whole days, each as the band of the values in it."""
    ax.set(title="Voltages through the profile", ylabel="voltage, pu")
    if not (result.replay and result.study.profile):
        blank(ax, "The study has no profile")
        return
    series, trace = result.study.profile.series, result.replay.trace
    low, high = np.array(trace.vm_min_pu, float), np.array(trace.vm_max_pu, float)
    a_day = max(round(24 * 60 / series.step_minutes), 1)
    span = 1 if len(low) <= _MOST_POINTS else -(-len(low) // _MOST_POINTS // a_day) * a_day
    starts = np.arange(0, len(low), span)
    x = (series.elapsed_hours / 24 if series.clock is None else series.clock)[starts]
    for values, label, colour in ((high, "highest voltage", COLOURS[1]), (low, "lowest voltage", AFTER)):
        least, most = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        ax.fill_between(x, least, most, color=colour, linewidth=0.8, label=label)
    if (failed := np.logical_or.reduceat(np.isnan(low), starts)).any():
        edge = ax.get_xaxis_transform()
        ax.plot(x[failed], np.full(failed.sum(), 0.03), "|", color=LIMIT, transform=edge, label="no solution")
    draw_limits(result, ax)
    frame_voltages(result, ax, [value for value in (np.fmin.reduce(low), np.fmax.reduce(high)) if value == value])
    if series.clock is None:
        ax.set_xlabel("days")
    else:
        ax.xaxis.set_major_locator(dates := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    ax.margins(x=0)
    ax.legend(fontsize="small")

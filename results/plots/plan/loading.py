"""The branches that come nearest to their rating."""

import numpy as np
from matplotlib.axes import Axes

from network.arrays import Floats
from results.plots.style import AFTER, BEFORE, LIMIT, NOTHING, PLAN, blank, literal
from results.records.evaluation import Evaluation
from results.records.result import ResultRecord

MOST_BRANCHES = 15


def highest_loading(evaluation: Evaluation | None) -> Floats:
    """Of each branch over the levels; NaN without a rating, and empty if no branch has one."""
    known = [state.loading_percent for state in evaluation.levels if state.loading_percent] if evaluation else []
    return np.fmax.reduce(np.array(known, float)) if known else np.empty(0)


def plot_loading(result: ResultRecord, ax: Axes) -> None:
    after, before = highest_loading(result), highest_loading(result.baseline)
    ax.set(title="The most loaded branches", xlabel="highest current over the levels, % of the rating")
    if not len(after):
        blank(ax, "No branch has a rating, or no power flow converged")
        return
    worst = np.fmax(after, before) if len(before) else after
    rows = np.argsort(-worst, kind="stable")[: min(MOST_BRANCHES, np.isfinite(worst).sum())]
    y = np.arange(len(rows))
    if len(before):
        ax.barh(y - 0.19, before[rows], 0.36, color=BEFORE, label=NOTHING)
    ax.barh(y + 0.19 * bool(len(before)), after[rows], 0.36, color=AFTER, label=PLAN)
    limit = result.study.spec.limits.max_loading_percent
    if limit < 5 * worst[rows[0]]:
        ax.axvline(limit, color=LIMIT, linestyle="--", linewidth=1, label=f"limit, {limit:g} %")
    ax.set_yticks(y, [literal(result.study.network.branches.label[row], 30) for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")
    ax.legend(fontsize="small")

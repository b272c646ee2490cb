"""The investment, and the savings that earn it back."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from results.display import DisplayedResult
from results.headline import horizon_years, unpriced
from results.plots.style import AFTER, BEFORE, INK, blank, thousands
from results.wording import duration, money


def plot_payback(result: DisplayedResult, ax: Axes) -> None:
    ax.set(title="Savings so far, less the investment", xlabel="years")
    gain, economics = result.appraisal, result.study.spec.economics
    if not (gain and result.costs and result.baseline and result.baseline.costs):
        blank(ax, "There is no cost to compare with")
        return
    if unpriced(result):
        blank(ax, "The study puts no price on the energy that replaces the generators'")
        return
    horizon, grown_years = horizon_years(economics), economics.years if economics.load_growth else None
    years = horizon or grown_years or min(max(math.ceil(economics.operation_factor or 1), 1), 100)
    savings = np.broadcast_to(np.subtract(result.baseline.costs.yearly, result.costs.yearly), years)
    x = np.arange(years + 1)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.plot(x, np.append(0, savings.cumsum()) - result.investment, color=BEFORE, label="undiscounted")
    if (horizon or grown_years) and economics.interest_rate is not None:
        worth = (1 + economics.interest_rate) ** -x[1:].astype(float)
        worth *= sum(economics.present_worth) / worth.sum()  # An operation_factor replaces the annuity.
        present = np.append(0, (savings * worth).cumsum()) - result.investment
        ax.plot(x, present, ".-", color=AFTER, label=f"at present value, ending at {money(present[-1])}")
    if gain.payback_years is not None and gain.payback_years <= years:
        ax.plot(gain.payback_years, 0, "o", color=INK, label=f"paid back after {duration(gain.payback_years)}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.locator_params(axis="y", nbins=5)
    ax.yaxis.set_major_formatter(thousands())
    ax.legend(fontsize="small")

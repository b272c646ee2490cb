"""When, where and for how long a replay is outside the study's limits."""

from collections.abc import Sequence

import numpy as np

from planner.evaluation.level import place_of
from planner.evaluation.replay.flows import Year
from results.records.replay import Breach
from scenarios.profile.series import Series
from scenarios.study.study import Study


def find_breaches(study: Study, series: Series, years: Sequence[Year]) -> tuple[float, list[Breach]]:
    """The hours outside any limit in the worst year, and each limit that is broken."""
    limits = study.spec.limits.operating

    def hours(outside: np.ndarray) -> float:
        """Of `[year, step]` flags."""
        return float(outside.sum(axis=1).max() * series.hours_per_step)

    def when(year: int, step: int) -> str:
        return series.when(step) + (f" of year {year + 1}" if len(years) > 1 else "")

    breaches, outside = [], np.isnan([year.loss_kw for year in years])
    if outside.any():
        first, long = when(*np.argwhere(outside)[0]), hours(outside)
        says = f"over the profile, the power flow does not converge for {long:,.6g} h a year, first at {first}"
        breaches.append(
            Breach(limit="convergence", hours=long, where="network", when=first, value=None, bound=None, message=says)
        )
    for limit in limits.each():
        values = np.array([year.extremes[limit].value for year in years])
        if not (broken := limit.is_broken(values)).any():
            continue
        outside = outside | broken
        year, step = divmod(int(np.nanargmin(limit.margin(values))), len(series))
        where = place_of(study.network, limit, years[year].extremes[limit].row[step])
        at, value, long = when(year, step), float(values[year, step]), hours(broken)
        what = f"{limit.unit} flow back" if limit in limits.supply else f"{limit.key} ({limit.bound:g}) is broken"
        says = (
            f"over the profile, {what} for {long:,.6g} h a year;"
            f" at worst, {where} has {value:.{4 if limit.quantity == 'voltage' else 1}f} {limit.unit} at {at}"
        )
        breaches.append(
            Breach(limit=limit.key, hours=long, where=where, when=at, value=value, bound=limit.bound, message=says)
        )
    return hours(outside), breaches

"""When, where and for how long a replay is outside the study's limits."""

from collections.abc import Sequence

import numpy as np

from planner.evaluation.level import TOLERANCE
from planner.evaluation.replay.flows import Year
from results.records.replay import Breach
from scenarios.profile.series import Series
from scenarios.study.study import Study


def find_breaches(study: Study, series: Series, years: Sequence[Year]) -> tuple[float, list[Breach]]:
    """The hours outside any limit in the worst year, and each limit that is broken."""
    limits, network = study.spec.limits, study.network
    whole = Year._make(np.array(values) for values in zip(*years, strict=True))  # [year, step]

    def hours(outside: np.ndarray) -> float:
        return float(outside.sum(axis=1).max() * series.hours_per_step)

    def when(year: int, step: int) -> str:
        return series.when(step) + (f" of year {year + 1}" if len(years) > 1 else "")

    breaches, outside = [], np.isnan(whole.loss_kw)
    if outside.any():
        first, long = when(*np.argwhere(outside)[0]), hours(outside)
        says = f"over the profile, the power flow does not converge for {long:,.6g} h a year, first at {first}"
        breaches.append(
            Breach(limit="convergence", hours=long, where="network", when=first, value=None, bound=None, message=says)
        )
    buses, branches, sources = [f"bus {bus}" for bus in network.bus_ids], network.branches.label, network.sources.label
    checks = [
        ("vm_min_pu", whole.vm_min, whole.vm_min_at, buses, limits.vm_min_pu, -1, "pu"),
        ("vm_max_pu", whole.vm_max, whole.vm_max_at, buses, limits.vm_max_pu, 1, "pu"),
        ("max_loading_percent", whole.loading, whole.loading_at, branches, limits.max_loading_percent, 1, "%"),
    ]
    if not limits.reverse_flow:
        checks.append(("reverse_flow", whole.least_kw, whole.least_kw_at, sources, 0, -1, "kW"))
        checks.append(("reverse_flow", whole.least_kvar, whole.least_kvar_at, sources, 0, -1, "kvar"))
    for limit, values, places, names, bound, side, unit in checks:
        over = np.nan_to_num(side * (values - bound))
        if not (broken := over > TOLERANCE * {"pu": 1, "%": 100}.get(unit, 1e3)).any():
            continue
        outside = outside | broken
        year, step = divmod(int(over.argmax()), len(series))
        where, at, value, long = names[places[year, step]], when(year, step), float(values[year, step]), hours(broken)
        what = f"{unit} flow back" if limit == "reverse_flow" else f"{limit} ({bound:g}) is broken"
        says = (
            f"over the profile, {what} for {long:,.6g} h a year;"
            f" at worst, {where} has {value:.{4 if unit == 'pu' else 1}f} {unit} at {at}"
        )
        breaches.append(Breach(limit=limit, hours=long, where=where, when=at, value=value, bound=bound, message=says))
    return hours(outside), breaches

"""What a plan really costs and does over its study's whole profile."""

from collections.abc import Sequence

import numpy as np

from network.arrays import Ints
from network.errors import InputError
from network.model.devices import Compensator, Device, Tap
from planner.decisions.registry import operation
from planner.evaluation.costs import present_costs, total_cost
from planner.evaluation.replay.breaches import find_breaches
from planner.evaluation.replay.flows import Year, solve_year
from results.records.evaluation import Costs, Evaluation, stored
from results.records.replay import Operations, Replay, Trace
from scenarios.profile.profile import Profile
from scenarios.profile.series import Series
from scenarios.study.limits import Limit
from scenarios.study.study import Study


def replay(study: Study, evaluation: Evaluation, baseline: Evaluation | None = None, jobs: int = 1) -> Replay:
    """Solve every step of every year that differs. With a `baseline`, that is replayed too, for the true saving."""
    if (profile := study.profile) is None:
        raise InputError(f"{study.origin}: has no [profile] to replay a plan over")
    series, first_year = profile.series, profile.level_of_each_step()
    levels = [first_year + start for start in range(0, len(study.levels), len(profile.levels))]
    plan, limits = evaluation.plan, study.spec.limits.operating
    years = [solve_year(study, profile, plan, level, jobs) for level in levels]
    hours, breaches = find_breaches(study, series, years)
    loss_kw = np.array([year.loss_kw for year in years])
    solved = np.isfinite(loss_kw)
    costs = _costs(study, profile, years, evaluation.investment) if solved.all() else None
    before, last = replay(study, baseline, jobs=jobs) if baseline else None, years[-1]

    def extreme(limit: Limit) -> float | None:
        values = np.array([year.extremes[limit].value for year in years])[solved]
        return float(values.max() if limit.side > 0 else values.min()) if values.size else None

    return Replay(
        steps=len(series),
        step_minutes=series.step_minutes,
        total_cost=total_cost(evaluation.investment, costs),
        costs=costs,
        yearly_loss_mwh=loss_kw.sum() * series.hours_per_step / 1e3 / len(years) if costs else None,
        hours_outside_limits=hours,
        vm_min_pu=extreme(limits.low_voltage),
        vm_max_pu=extreme(limits.high_voltage),
        max_loading_percent=extreme(limits.loading) or None,
        breaches=breaches,
        switchings=_switchings(operation(study, plan).devices, series, np.array(levels)),
        baseline_total_cost=before.total_cost if before else None,
        baseline_hours_outside_limits=before.hours_outside_limits if before else None,
        trace=Trace(
            level=levels[-1].tolist(),
            vm_min_pu=stored(last.extremes[limits.low_voltage].value, 6),
            vm_max_pu=stored(last.extremes[limits.high_voltage].value, 6),
            loss_kw=stored(last.loss_kw, 4),
            substation_kw=stored(last.substation_kw, 3),
            substation_kvar=stored(last.substation_kvar, 3),
        ),
    )


def _costs(study: Study, profile: Profile, years: Sequence[Year], investment: float) -> Costs:
    economics, hours = study.spec.economics, profile.series.hours_per_step
    paid_kw = np.array([economics.paid(loss=year.loss_kw, supply=year.substation_kw) for year in years])
    return present_costs(
        economics,
        investment,
        energy=(paid_kw * profile.columns["price"]).sum(axis=1) * (hours * economics.price_scale / 1e3),
        generation=np.array([year.running_cost.sum() * hours for year in years]),
        peak_kw=paid_kw.max(axis=1),
    )


def _switchings(devices: Sequence[Device], series: Series, levels: Ints) -> list[Operations]:
    """Of devices that are set for each of the study's levels. `levels` is `[year, step]`."""
    schedules: list[tuple[str, np.ndarray]] = [
        *((shunt.name, shunt.kva) for shunt in devices if isinstance(shunt, Compensator) and shunt.switched),
        *((tap.name, tap.position) for tap in devices if isinstance(tap, Tap)),
    ]
    found, day = [], series.day[1:]
    for name, schedule in schedules:
        moves = np.diff(schedule[levels], axis=1) != 0
        busiest = max(int(np.bincount(day, weights=year).max()) for year in moves)
        found.append(Operations(name=name, per_year=moves.sum(axis=1).max() / series.years, most_in_a_day=busiest))
    return found

"""What a plan really costs and does over its study's whole profile."""

from collections.abc import Sequence

import numpy as np

from network.arrays import Floats, Ints
from network.errors import InputError
from planner.evaluation.replay.breaches import find_breaches
from planner.evaluation.replay.flows import Year, solve_year
from results.records.evaluation import Costs, Evaluation
from results.records.replay import Operations, Replay, Trace
from scenarios.profile.profile import Profile
from scenarios.profile.series import Series
from scenarios.study.study import Study


def replay(study: Study, evaluation: Evaluation, baseline: Evaluation | None = None, jobs: int = 1) -> Replay:
    """Solve every step of every year that differs. With a `baseline`, that is replayed too, for the true saving."""
    if (profile := study.profile) is None:
        raise InputError(f"{study.origin}: has no [profile] to replay a plan over")
    series, first_year = profile.series, profile.level_of_each_step()
    levels = [first_year + start for start in range(0, len(study.levels), len(profile.levels))]
    years = [solve_year(study, profile, evaluation, level, jobs) for level in levels]
    hours, breaches = find_breaches(study, series, years)
    loss_kw = np.array([year.loss_kw for year in years])
    solved = np.isfinite(loss_kw)
    costs = _costs(study, profile, years, evaluation.investment) if solved.all() else None
    before, last = replay(study, baseline, jobs=jobs) if baseline else None, years[-1]

    def extreme(field: str, side: int) -> float | None:
        values = np.array([getattr(year, field) for year in years])[solved]
        return float(side * (side * values).max()) if values.size else None

    return Replay(
        steps=len(series),
        step_minutes=series.step_minutes,
        total_cost=evaluation.investment + sum(costs.model_dump(exclude={"yearly"}).values()) if costs else None,
        costs=costs,
        yearly_loss_mwh=loss_kw.sum() * series.hours_per_step / 1e3 / len(years) if costs else None,
        hours_outside_limits=hours,
        vm_min_pu=extreme("vm_min", -1),
        vm_max_pu=extreme("vm_max", 1),
        max_loading_percent=extreme("loading", 1) or None,
        breaches=breaches,
        switchings=_switchings(evaluation, series, np.array(levels)),
        baseline_total_cost=before.total_cost if before else None,
        baseline_hours_outside_limits=before.hours_outside_limits if before else None,
        trace=Trace(
            level=levels[-1].tolist(),
            vm_min_pu=_stored(last.vm_min, 6),
            vm_max_pu=_stored(last.vm_max, 6),
            loss_kw=_stored(last.loss_kw, 4),
            substation_kw=_stored(last.substation_kw, 3),
            substation_kvar=_stored(last.substation_kvar, 3),
        ),
    )


def _costs(study: Study, profile: Profile, years: Sequence[Year], investment: float) -> Costs:
    economics, hours = study.spec.economics, profile.series.hours_per_step
    paid_kw = np.array([year.loss_kw if economics.objective == "losses" else year.substation_kw for year in years])
    yearly = {
        "energy": (paid_kw * profile.columns["price"]).sum(axis=1) * (hours * economics.price_scale / 1e3),
        "generation": np.array([year.running_cost.sum() * hours for year in years]),
        "demand_charge": economics.demand_charge_per_kw * paid_kw.max(axis=1).clip(0),
        "maintenance": np.full(len(years), economics.maintenance_share * investment),
    }
    present = {name: float(values @ economics.present_worth) for name, values in yearly.items()}
    return Costs(**present, yearly=np.sum(list(yearly.values()), axis=0).tolist())


def _switchings(evaluation: Evaluation, series: Series, levels: Ints) -> list[Operations]:
    """`levels` is `[year, step]`."""
    schedules: list[tuple[str, Sequence[float]]] = [
        *((f"new bank at {bank.bus}", bank.kvar) for bank in evaluation.capacitors if bank.switched_kvar),
        *((bank.name, bank.steps) for bank in evaluation.installed_banks),
        *((tap.name, tap.position) for tap in evaluation.taps),
    ]
    found, day = [], series.day[1:]
    for name, schedule in schedules:
        moves = np.diff(np.array(schedule)[levels], axis=1) != 0
        busiest = max(int(np.bincount(day, weights=year).max()) for year in moves)
        found.append(Operations(name=name, per_year=moves.sum(axis=1).max() / series.years, most_in_a_day=busiest))
    return found


def _stored(values: Floats, digits: int) -> list[float | None]:
    return [None if value != value else value for value in values.round(digits).tolist()]

"""What a plan really costs and does over its study's whole profile."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.model.devices import Compensator, Device, Tap
from planner.evaluation.costs import present_costs, total_cost
from planner.evaluation.replay.breaches import Breaches
from planner.evaluation.replay.flows import Flows, Operated, operated, solved
from planner.evaluation.replay.timeline import Timeline
from results.records.built import as_built
from results.records.evaluation import Costs, Evaluation, Violation, stored
from results.records.plan import Plan
from results.records.replay import AtLevels, Replay, Trace
from scenarios.levels import Loading
from scenarios.study.controls import Rule
from scenarios.study.limits import ROUNDING, Limit
from scenarios.study.study import Study


class Replayed(NamedTuple):
    evaluation: Evaluation  # with the replay's verdict, costs and losses
    replay: Replay | None = None  # None for a study of levels


class ReplayedYear(NamedTuple):
    """A value for each step of the horizon's last year."""

    loading: Loading
    devices: Sequence[Device]  # as they ran, and with their controllers


def replayed(study: Study, evaluation: Evaluation, jobs: int = 1) -> Replayed:
    """The replay takes the place of what the levels say of the network's limits and costs."""
    found, limits = replay(study, evaluation, jobs), study.spec.limits
    of_the_flow = {limit.key for limit in limits.operating.each()}
    allowed = of_the_flow if found.hours_outside_limits <= limits.hours_outside * (1 + ROUNDING) else set()
    violations = [
        Violation(**one.model_dump(include=set(Violation.model_fields)))
        for one in found.breaches
        if one.limit not in allowed
    ]
    violations += [one for one in evaluation.violations if one.limit not in {*of_the_flow, "convergence"}]
    figures = {key: getattr(found, key) for key in ("total_cost", "costs", "yearly_loss_mwh")}
    return Replayed(
        evaluation.model_copy(update=figures | {"feasible": not violations, "violations": violations}), found
    )


def replay(study: Study, evaluation: Evaluation, jobs: int = 1) -> Replay:
    """Every step of every year that differs, under the study's rule. The `evaluation` is that of the levels."""
    plan = evaluation.plan
    timeline = Timeline(as_built(study, plan), local=study.spec.controls.rule == "local")
    series, limits, breaches = timeline.series, study.spec.limits.operating, Breaches(timeline)
    runs, years = list[Operated](), list[Flows]()
    for year in range(timeline.years):
        runs.append(operated(timeline, plan, year, jobs))
        years.append(solved(timeline, runs[-1].operation, year, jobs))
    hours, of_flows = breaches.of_flows(years)
    switchings, too_many = breaches.of_operations(
        {name: np.array([run.moves[name] for run in runs]) for name in runs[0].moves}
    )
    loss_kw = np.array([year.loss_kw for year in years])
    converged = np.isfinite(loss_kw)
    costs = _costs(timeline, runs, years, evaluation.investment) if converged.all() else None

    def extreme(limit: Limit) -> float | None:
        values = np.array([year.extremes[limit].utmost for year in years])[converged]
        return float(values.max() if limit.side > 0 else values.min()) if values.size else None

    return Replay(
        rule=study.spec.controls.rule,
        at_levels=AtLevels(total_cost=evaluation.total_cost, yearly_loss_mwh=evaluation.yearly_loss_mwh),
        steps=len(series),
        step_minutes=series.step_minutes,
        total_cost=total_cost(evaluation.investment, costs),
        costs=costs,
        yearly_loss_mwh=loss_kw.sum() * series.hours_per_step / 1e3 / len(years) if costs else None,
        hours_outside_limits=hours,
        vm_min_pu=extreme(limits.low_voltage),
        vm_max_pu=extreme(limits.high_voltage),
        max_loading_percent=extreme(limits.loading) or None,
        breaches=[*of_flows, *breaches.of_hunting(np.array([run.hunting for run in runs])), *too_many],
        switchings=switchings,
        trace=_trace(timeline, runs[-1], years[-1]),
    )


def replayed_year(study: Study, plan: Plan, rule: Rule) -> ReplayedYear:
    timeline = Timeline(as_built(study, plan), local=rule == "local")
    last = timeline.years - 1
    return ReplayedYear(timeline.loading(timeline.year(last)), operated(timeline, plan, last).operation.devices)


def _costs(timeline: Timeline, runs: Sequence[Operated], years: Sequence[Flows], investment: float) -> Costs:
    spec, series = timeline.study.spec, timeline.series
    economics, hours = spec.economics, series.hours_per_step
    paid_kw = np.array([economics.paid(loss=year.loss_kw, supply=year.substation_kw) for year in years])
    operations = np.array([sum(own.sum() for own in run.moves.values()) for run in runs]) / series.years
    return present_costs(
        economics,
        investment,
        energy=(paid_kw * timeline.profile.columns["price"]).sum(axis=1) * (hours * economics.price_scale / 1e3),
        generation=np.array([np.sum(run.operation.hourly_costs()) * hours for run in runs]),
        peak_kw=paid_kw.max(axis=1),
        operations=operations * spec.controls.cost_per_operation,
    )


def _trace(timeline: Timeline, run: Operated, flows: Flows) -> Trace:
    limits, settings = timeline.study.spec.limits.operating, {}
    for device in run.operation.devices:
        if device.name in run.moves and isinstance(device, Tap | Compensator):
            values = device.position if isinstance(device, Tap) else device.kva.imag.round(6)
            settings[device.name] = values.astype(float).tolist()
    return Trace.model_construct(  # Checking so many numbers would take longer than their power flows.
        level=timeline.moments(timeline.year(timeline.years - 1)).level.tolist(),
        vm_min_pu=stored(flows.extremes[limits.low_voltage].utmost, 6),
        vm_max_pu=stored(flows.extremes[limits.high_voltage].utmost, 6),
        loss_kw=stored(flows.loss_kw, 4),
        substation_kw=stored(flows.substation_kw, 3),
        substation_kvar=stored(flows.substation_kvar, 3),
        settings=settings,
    )

"""A result as OpenDSS scripts: one level, or the year that its replay ran."""

import numpy as np

from network.formats.opendss.additions import series_additions, snapshot_additions
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shape, Timeline
from network.formats.opendss.write import series_script, snapshot_script
from network.model import DEMAND, GENERATION
from network.model.multiphase import MultiphaseNetwork
from planner.decisions.registry import operation
from planner.result import Result
from results.records.built import as_built
from scenarios.levels import Loading, group_rows
from scenarios.profile.series import Series
from scenarios.study.study import Study


def level_script(result: Result, index: int) -> Script:
    study, state = as_built(result.study, result.plan), result.levels[index]
    (load_scale,), (generator_scale,) = study.scales([study.levels[index]])
    remarks = [f"{study.name}: {study.network.name} at {state.name}, with the plan installed. From feeder-planner."]
    if state.converged:
        voltages = f"{state.vm_min_pu:.5f} to {state.vm_max_pu:.5f} pu"
        remarks.append(f"The plan's own flow has {state.loss_kw:.3f} kW of losses, and voltages of {voltages}.")
    devices = operation(study, result.plan).devices
    if isinstance(study.network, MultiphaseNetwork):
        return snapshot_additions(study.network, load_scale, devices, index, remarks)
    return snapshot_script(study.network.scaled(load_scale, generator_scale), devices, index, remarks)


def year_script(result: Result) -> Script:
    """Of a study with a profile. Where the load grows, it is the horizon's last year."""
    from planner.evaluation.replay.replay import replayed_year

    study, rule = as_built(result.study, result.plan), (result.replay and result.replay.rule) or "nearest-level"
    assert study.profile
    series, year = study.profile.series, replayed_year(study, result.plan, rule)
    remarks = [
        f"{study.name}: {study.network.name} over its profile, with the plan installed. From feeder-planner.",
        f"It has {len(series):,} steps of {series.step_minutes} minutes, from {series.when(0)} to {series.when(-1)}.",
    ]
    if study.levels[-1].year:
        remarks.append(f"The loads are those of year {study.levels[-1].year + 1}, the last of the horizon.")
    if (np.diff(series.position) != 1).any():
        remarks.append("The profile's gaps are closed up, so OpenDSS's hours count steps, and are no dates.")
    if series.years != 1:
        remarks.append(f"For a year's figures, each step counts as {series.hours_per_step:.6g} hours.")
    timeline = _timeline(study, series, year.loading)
    if isinstance(study.network, MultiphaseNetwork):
        script = series_additions(study.network, year.devices, timeline, remarks)
    else:
        script = series_script(study.network, year.devices, timeline, remarks)
    for breach in result.replay.breaches if result.replay else ():
        if breach.limit in ("convergence", "hunting"):
            script.warn(f"OpenDSS may stop at a limit of iterations: {breach.message}")
    return script


def _timeline(study: Study, series: Series, loading: Loading) -> Timeline:
    """As `scenarios.levels.scales`, with one shape for each column."""
    network = study.network
    generation = None if (loading.generation == 1).all() else Shape("generation", loading.generation)
    by_role = {DEMAND: Shape("load", loading.load * loading.growth), GENERATION: generation}
    of_loads = [by_role.get(role) for role in network.loads.role.tolist()]
    for group in study.spec.load_groups:
        if group.name in loading.groups:
            shape = Shape(f"group {group.name}", loading.groups[group.name] * loading.growth)
            for row in np.flatnonzero(group_rows(network, group)):
                of_loads[row] = shape
    return Timeline(len(series), series.step_minutes, of_loads, generation)

"""The bound of each limit at each place: by its voltage level and, under "no-worse", by how it stands today.

*Today* is the network as its file has it, under its own controls, with the generators that the study says are there.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np

from network.arrays import Floats
from network.errors import Diverged
from network.model.devices import Device, Injection
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import voltages_of
from network.powerflow.cases import Allowance
from network.powerflow.solvers import prepared
from planner.decisions.kind import Moments
from planner.decisions.normalising import Normaliser
from planner.decisions.registry import operation, with_entries
from planner.evaluation.state import loaded, state_of
from results.records.plan import Plan
from scenarios.study.limits import TOLERANCE, Limit
from scenarios.study.study import Study

Bounds = Mapping[Limit, Floats]  # `[level, place]`, in the limit's unit; a single row stands for all levels


@lru_cache(maxsize=8)
def stated_bounds(study: Study) -> Bounds:
    network, limits = study.network, study.spec.limits.operating
    low, high = study.spec.limits.voltage_bands(network.vn_kv[network.buses.node[voltages_of(network).bus_row]])
    bounds = {limits.low_voltage: low[None], limits.high_voltage: high[None]}
    places = {"loading": len(network.branches), "unbalance": network.node_count}
    for limit in (limits.loading, *limits.unbalance, *limits.supply):
        bounds[limit] = np.full((1, places.get(limit.quantity, len(network.sources))), float(limit.bound))
    return bounds


@lru_cache(maxsize=8)
def level_bounds(study: Study) -> Bounds:
    """With a row for each level. Where today's flow does not converge, the stated ones hold."""
    stated, count = stated_bounds(study), len(study.levels)
    if study.spec.limits.existing == "fix":
        return {limit: np.broadcast_to(own, (count, own.shape[1])) for limit, own in stated.items()}
    if study is not study.today:
        return inherited(study, level_bounds(study.today))
    bounds, devices = {limit: own.repeat(count, axis=0) for limit, own in stated.items()}, devices_today(study)
    for index in range(count):
        with suppress(Diverged):
            measured = state_of(loaded(study, index), devices, index).measured
            for limit in (limit for limit in stated if limit not in study.spec.limits.operating.supply):
                bounds[limit][index] = eased(limit, bounds[limit][index], measured[limit.quantity])
    return bounds


def inherited(built: Study, today: Bounds) -> Bounds:
    """Today's bounds, for the study as a plan builds it. A new regulator's rating is no limit that is broken today."""
    bounds, stated = {}, stated_bounds(built)
    for limit, own in stated.items():
        bounds[limit], shared = own.repeat(len(today[limit]), axis=0), min(own.shape[1], today[limit].shape[1])
        bounds[limit][:, :shared] = today[limit][:, :shared]  # The open ends of switches are the last nodes.
    loading, before, after = built.spec.limits.operating.loading, built.today.network.branches, built.network.branches
    for row in (control.branch for control in built.new_controls):
        if after.max_i_from[row] < before.max_i_from[row]:
            bounds[loading][:, row] = stated[loading][0, row]
    return bounds


def eased(limit: Limit, bounds: Floats, today: Floats) -> Floats:
    return np.where(limit.margin(today, bounds) < 0, today, bounds)


def devices_today(study: Study, moments: Moments | None = None) -> list[Device]:
    normaliser = Normaliser(study)
    plan = with_entries(study, Plan(), lambda kind: kind.normalised(Plan(), normaliser))
    return [device for device in operation(study, plan, moments).devices if isinstance(device, Injection)]


def allowance_of(study: Study, bounds: Bounds, *, lenient: bool = False) -> Allowance | None:
    """For a solver whose ratings are cut to the limit on loading. None where one band of voltages says it all.

    Today's values come from another power flow, so "no-worse" gets half the tolerance. If `lenient`, voltages do.
    """
    network, limits = study.network, study.spec.limits.operating
    unbalanced = limits.unbalance if isinstance(network, MultiphaseNetwork) else ()
    if not study.spec.limits.differ_by_place and not unbalanced:
        return None

    def per_unit(limit: Limit) -> Floats:
        has_room = study.spec.limits.existing == "no-worse" or (lenient and limit.quantity == "voltage")
        return np.asarray(bounds[limit] / limit.base + limit.side * TOLERANCE / 2 * has_room)

    monitors, voltages = prepared(network).monitors, []
    for limit in (limits.low_voltage, limits.high_voltage):
        voltages.append(np.full((len(bounds[limit]), monitors.node_count), limit.side * np.inf))
        voltages[-1][:, voltages_of(network).node] = per_unit(limit)
    loading = per_unit(limits.loading)[:, monitors.branch_rows] / limits.loading.bound_pu
    return Allowance(voltages[0], voltages[1], loading, per_unit(unbalanced[0]) if unbalanced else None)

"""The state of the network at one level, and the limits that it breaks there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.errors import Diverged
from network.model import Network
from network.model.devices import Compensator, Tap, installed
from network.model.phases import voltages_of
from network.powerflow.multiphase.state import PhaseFlow
from planner.decisions.kind import Operation
from planner.evaluation.bounds import level_bounds, stated_bounds
from planner.evaluation.constraints import constraint_violations
from planner.evaluation.state import loaded, place_of, state_of
from results.records.evaluation import LevelState, PhaseState, Violation, stored
from scenarios.study.limits import Limit
from scenarios.study.study import Study


class EvaluatedLevel(NamedTuple):
    state: LevelState
    violations: list[Violation]
    existing_violations: list[Violation]


def network_at(study: Study, operation: Operation, index: int) -> Network:
    """A balanced network at one of the study's levels, with a plan's devices installed."""
    return installed(loaded(study, index), operation.devices, index)


def evaluate_level(study: Study, operation: Operation, index: int) -> EvaluatedLevel:
    level, network, voltages = study.levels[index], study.network, voltages_of(study.network)
    try:
        flow, measured = solved = state_of(loaded(study, index), operation.devices, index)
    except Diverged:
        message = f"at {level.name}: the power flow does not converge; the load may be beyond voltage collapse"
        failed = Violation(
            limit="convergence", where="network", level=level.name, value=None, bound=None, message=message
        )
        return EvaluatedLevel(LevelState(name=level.name, hours=level.hours, converged=False), [failed], [])
    vm, loading, supplied_kva = measured["voltage"], measured["loading"], 1e3 * complex(flow.s_sources.sum())
    rated = not np.isnan(loading).all()
    paid_kw = study.spec.economics.paid(loss=flow.loss_kw, supply=supplied_kva.real)
    state = LevelState(
        name=level.name,
        hours=level.hours,
        converged=True,
        loss_kw=flow.loss_kw,
        substation_kw=supplied_kva.real,
        substation_kvar=supplied_kva.imag,
        vm_min_pu=vm.min(),
        vm_min_bus=network.bus_ids[voltages.bus_row[vm.argmin()]],
        vm_max_pu=vm.max(),
        vm_max_bus=network.bus_ids[voltages.bus_row[vm.argmax()]],
        max_loading_percent=np.nanmax(loading) if rated else None,
        max_loading_branch=network.branches.label[np.nanargmax(loading)] if rated else None,
        tan_phi=None if isinstance(flow, PhaseFlow) else flow.tan_phi,
        energy_cost=level.hours * level.price_per_mwh * paid_kw / 1e3,
        generation_cost=level.hours * sum(float(cost[index]) for cost in operation.hourly_costs()),
        vm_pu=stored(voltages.by_bus(network, vm), 10),
        loading_percent=stored(loading, 6) if rated else [],
        by_phase=_by_phase(study.network, flow, operation) if isinstance(flow, PhaseFlow) else None,
    )
    violations, existing = list[Violation](), list[Violation]()
    for limit in study.spec.limits.operating.each():
        values, allowed = measured[limit.quantity], level_bounds(study)[limit][index]
        violations += _worst(study, level.name, limit, values, allowed)
        kept = np.where(limit.is_broken(values, allowed), np.nan, values)
        existing += _worst(study, level.name, limit, kept, stated_bounds(study)[limit][0])
    violations += constraint_violations(study, level.name, solved)
    return EvaluatedLevel(state, violations, existing)


def _by_phase(network: Network, flow: PhaseFlow, operation: Operation) -> PhaseState:
    phase, circuit, unbalance = voltages_of(network).phase, flow.network.circuit, network.per_bus(100 * flow.unbalance)
    set_taps = {device.tap_row for device in operation.devices if isinstance(device, Tap)}
    set_banks = {device.shunt_row for device in operation.devices if isinstance(device, Compensator)}
    taps = sorted({control.tap for control in circuit.regulators} - set_taps)
    banks = sorted({control.shunt for control in circuit.capacitor_controls} - set_banks)
    has_three_phases = not np.isnan(unbalance).all()
    return PhaseState(
        vm_min_phase=phase[flow.vm_pu.argmin()],
        vm_max_phase=phase[flow.vm_pu.argmax()],
        max_unbalance_percent=np.nanmax(unbalance) if has_three_phases else None,
        max_unbalance_bus=network.bus_ids[np.nanargmax(unbalance)] if has_three_phases else None,
        own_taps={network.taps.label[row]: round(float(flow.tap_positions[row]), 6) + 0.0 for row in taps},
        own_banks={network.shunts.label[row]: int(flow.shunt_steps[row]) for row in banks},
        settled=flow.settled,
        vm_pu=flow.vm_pu.round(8).tolist(),
    )


def bound_in_words(study: Study, limit: Limit, place: int, bound: float) -> str:
    """Whence the bound at a place comes."""
    stated = float(stated_bounds(study)[limit][0, place])
    key = f"{limit.key} ({stated:g})" if stated == limit.bound else f"the {limit.key} of its voltage level ({stated:g})"
    if bound == stated:
        return key
    return f"today's {bound:.{_digits(limit)}f} {limit.unit}, which already breaks {key}"


def _digits(limit: Limit) -> int:
    return 6 if limit.quantity == "voltage" else 3


def _worst(study: Study, level: str, limit: Limit, values: Floats, bounds: Floats) -> Iterator[Violation]:
    if not (count := int(limit.is_broken(values, bounds).sum())):
        return
    worst, digits = int(np.nanargmin(margin := limit.margin(values, bounds))), _digits(limit)
    value, bound = float(values[worst]), float(bounds[worst])
    beyond = f"{-margin[worst]:.{digits}f} {'above' if limit.side > 0 else 'below'}"
    says = f"{value:.{digits}f} {limit.unit} is {beyond} {bound_in_words(study, limit, worst, bound)}"
    if limit in study.spec.limits.operating.supply:
        says = f"{-value:.3f} {limit.unit} flow back into it, and {limit.key} is false"
    others = f"; {count - 1} more {'breaks' if count == 2 else 'break'} this limit" if count > 1 else ""
    yield Violation.of(limit.key, place_of(study.network, limit, worst), value, bound, says + others, level)

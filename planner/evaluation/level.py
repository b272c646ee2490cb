"""The state of the network at one level, and the limits that it breaks there."""

from collections.abc import Iterator, Mapping

import numpy as np

from network.arrays import Floats
from network.errors import Diverged
from network.model import Network
from network.model.devices import installed
from network.powerflow.solvers import solve_flow
from planner.decisions.kind import Operation
from results.records.evaluation import LevelState, Violation, stored
from scenarios.study.limits import Limit, Quantity
from scenarios.study.study import Study


def network_at(study: Study, operation: Operation, index: int) -> Network:
    """At one of the study's levels, with a plan's devices installed."""
    (load_scale,), (generator_scale,) = study.scales([study.levels[index]])
    return installed(study.network.scaled(load_scale, generator_scale), operation.devices, index)


def evaluate_level(study: Study, operation: Operation, index: int) -> tuple[LevelState, list[Violation]]:
    level, network = study.levels[index], study.network
    try:
        flow = solve_flow(network_at(study, operation, index))
    except Diverged:
        message = f"at {level.name}: the power flow does not converge; the load may be beyond voltage collapse"
        failed = Violation(
            limit="convergence", where="network", level=level.name, value=None, bound=None, message=message
        )
        return LevelState(name=level.name, hours=level.hours, converged=False), [failed]
    vm, loading, supplied_kva = flow.bus_vm_pu, flow.loading_percent, 1e3 * complex(flow.s_sources.sum())
    rated = not np.isnan(loading).all()
    paid_kw = study.spec.economics.paid(loss=flow.loss_kw, supply=supplied_kva.real)
    state = LevelState(
        name=level.name,
        hours=level.hours,
        converged=True,
        loss_kw=flow.loss_kw,
        substation_kw=supplied_kva.real,
        substation_kvar=supplied_kva.imag,
        vm_min_pu=np.nanmin(vm),
        vm_min_bus=network.bus_ids[np.nanargmin(vm)],
        vm_max_pu=np.nanmax(vm),
        vm_max_bus=network.bus_ids[np.nanargmax(vm)],
        max_loading_percent=np.nanmax(loading) if rated else None,
        max_loading_branch=network.branches.label[np.nanargmax(loading)] if rated else None,
        tan_phi=flow.tan_phi,
        energy_cost=level.hours * level.price_per_mwh * paid_kw / 1e3,
        generation_cost=level.hours * sum(float(cost[index]) for cost in operation.hourly_costs()),
        vm_pu=stored(vm, 10),
        loading_percent=stored(loading, 6) if rated else [],
    )
    measured: dict[Quantity, Floats] = {
        "voltage": vm,
        "loading": loading,
        "active supply": 1e3 * flow.s_sources.real,
        "reactive supply": 1e3 * flow.s_sources.imag,
    }
    return state, list(_violations(study, level.name, measured))


def place_of(network: Network, limit: Limit, row: int) -> str:
    """What the user calls a row of the buses, the branches or the sources, whichever the limit applies to."""
    if limit.quantity == "voltage":
        return f"bus {network.bus_ids[row]}"
    return (network.branches if limit.quantity == "loading" else network.sources).label[row]


def _violations(study: Study, level: str, measured: Mapping[Quantity, Floats]) -> Iterator[Violation]:
    limits = study.spec.limits.operating
    for limit in limits.each():
        values = measured[limit.quantity]
        if not (count := int(limit.is_broken(values).sum())):
            continue
        worst, digits = int(np.nanargmin(margin := limit.margin(values))), 6 if limit.quantity == "voltage" else 3
        value, beyond = float(values[worst]), f"{-margin[worst]:.{digits}f} {'above' if limit.side > 0 else 'below'}"
        says = f"{value:.{digits}f} {limit.unit} is {beyond} {limit.key} ({limit.bound:g})"
        if limit in limits.supply:
            says = f"{-value:.3f} {limit.unit} flow back into it, and {limit.key} is false"
        others = f"; {count - 1} more {'breaks' if count == 2 else 'break'} this limit" if count > 1 else ""
        yield Violation.of(limit.key, place_of(study.network, limit, worst), value, limit.bound, says + others, level)

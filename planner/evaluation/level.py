"""The state of the network at one level, and the limits that it breaks there."""

from collections.abc import Iterator, Sequence

import numpy as np

from network.arrays import Floats
from network.errors import SolveError
from network.model import DEMAND
from network.powerflow.backward_forward import TooMeshed, backward_forward_flow
from network.powerflow.flow import Flow
from results.installed import network_at
from results.records.evaluation import LevelState, Violation
from results.records.plan import Plan
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study

TOLERANCE = 1e-6  # per unit of voltage, of rating, or of 1 MVA


def judge_level(
    study: Study, plan: Plan, machines: Sequence[Machine], index: int
) -> tuple[LevelState, list[Violation]]:
    level, network = study.levels[index], study.network
    try:
        flow = backward_forward_flow(network_at(study, plan, index))
    except TooMeshed:
        raise
    except SolveError:
        message = f"at {level.name}: the power flow does not converge; the load may be beyond voltage collapse"
        failed = Violation(
            limit="convergence", where="network", level=level.name, value=None, bound=None, message=message
        )
        return LevelState(name=level.name, hours=level.hours, converged=False), [failed]
    vm, supplied = network.per_bus(abs(flow.v)), 1e3 * complex(flow.s_sources.sum())
    rated = np.isfinite(np.minimum(network.branches.max_i_from, network.branches.max_i_to))
    loading = np.where(rated, 100 * flow.loading, np.nan) if rated.any() else np.empty(0)
    paid_kw = flow.loss_kw if study.spec.economics.objective == "losses" else supplied.real
    units = zip(machines, plan.generators, strict=True)
    running = sum(machine.hourly_cost(unit.p_kw[index], unit.q_kvar[index]) for machine, unit in units)
    state = LevelState(
        name=level.name,
        hours=level.hours,
        converged=True,
        loss_kw=flow.loss_kw,
        substation_kw=supplied.real,
        substation_kvar=supplied.imag,
        vm_min_pu=np.nanmin(vm),
        vm_min_bus=network.bus_ids[np.nanargmin(vm)],
        vm_max_pu=np.nanmax(vm),
        vm_max_bus=network.bus_ids[np.nanargmax(vm)],
        max_loading_percent=np.nanmax(loading) if rated.any() else None,
        max_loading_branch=network.branches.label[np.nanargmax(loading)] if rated.any() else None,
        tan_phi=_tan_phi(study, plan, flow),
        energy_cost=level.hours * level.price_per_mwh * paid_kw / 1e3,
        generation_cost=level.hours * running,
        vm_pu=_stored(vm, 10),
        loading_percent=_stored(loading, 6),
    )
    return state, list(_violations(study, level.name, vm, loading, flow))


def _stored(values: Floats, digits: int) -> list[float | None]:
    return [None if value != value else value for value in values.round(digits).tolist()]


def _tan_phi(study: Study, plan: Plan, flow: Flow) -> float | None:
    """Equation 3.36 of Lourenço (2012): the loads' vars less the banks', over the loads' watts."""
    loads, shunts = flow.network.loads, flow.network.shunts
    vm = abs(flow.v[loads.node])
    drawn = loads.s_power + loads.s_current * vm + loads.s_impedance * vm**2
    demand = drawn[loads.role == DEMAND].sum()
    banks = drawn[len(study.network.loads) : len(loads) - len(plan.generators)].imag.sum()
    banks -= (shunts.y_step.imag * shunts.step * abs(flow.v[shunts.node]) ** 2).sum()
    return float((demand.imag + banks) / demand.real) if demand.real > 0 else None


def _violations(study: Study, level: str, vm: Floats, loading: Floats, flow: Flow) -> Iterator[Violation]:
    limits, network = study.spec.limits, study.network
    checks = [
        ("vm_min_pu", vm, limits.vm_min_pu, -1, 1.0, "pu", network.bus_ids),
        ("vm_max_pu", vm, limits.vm_max_pu, 1, 1.0, "pu", network.bus_ids),
        ("max_loading_percent", loading, limits.max_loading_percent, 1, 100.0, "%", network.branches.label),
    ]
    if not limits.reverse_flow:
        for supplied, unit in ((flow.s_sources.real, "kW"), (flow.s_sources.imag, "kvar")):
            checks.append(("reverse_flow", 1e3 * supplied, 0.0, -1, 1e3, unit, network.sources.label))
    for limit, values, bound, side, per_unit, unit, names in checks:
        over = np.nan_to_num(side * (values - bound))
        if not (count := int((over > TOLERANCE * per_unit).sum())):
            continue
        worst, digits = int(over.argmax()), 6 if unit == "pu" else 3
        where, value = f"bus {names[worst]}" if unit == "pu" else str(names[worst]), float(values[worst])
        beyond = f"{over[worst]:.{digits}f} {'above' if side > 0 else 'below'}"
        says = f"{value:.{digits}f} {unit} is {beyond} {limit} ({bound:g})"
        if limit == "reverse_flow":
            says = f"{-value:.3f} {unit} flow back into it, and reverse_flow is false"
        others = f"; {count - 1} more {'breaks' if count == 2 else 'break'} this limit" if count > 1 else ""
        message = f"{where} at {level}: {says}{others}"
        yield Violation(limit=limit, where=where, level=level, value=value, bound=bound, message=message)

"""Each method's outputs as a `DispatchSchedule`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from network.arrays import Floats
from planner.analysis.dispatch.coordination import LossFormula, system_price
from planner.analysis.dispatch.iteration import Converged
from planner.analysis.dispatch.tsang import voltage_limits
from results.records.dispatch import DispatchSchedule, UnitOutput
from scenarios.cases.dispatch.case import Reactive
from scenarios.cases.dispatch.question import DispatchUnits
from scenarios.cases.fleet.model import Fleet

_BASE_MVA = 100.0  # on which papers print a B matrix
_TOLERANCE = 1e-6  # in pu, or of the total output or a rating: above the error of a converged dispatch


def schedule_of(units: DispatchUnits, p_mw: Floats, losses: LossFormula) -> DispatchSchedule:
    incremental = losses.incremental(p_mw)
    cost, price = float(units.hourly_cost(p_mw).sum()), system_price(units, p_mw, incremental)
    return DispatchSchedule(cost, price, losses.loss(p_mw), outputs(units, p_mw, 1 - incremental))


def outputs(units: DispatchUnits, p_mw: Floats, delivered: Floats) -> tuple[UnitOutput, ...]:
    """`delivered` is the share of each unit's next MW that is not lost."""
    near = _TOLERANCE * abs(p_mw).sum()
    at_min, at_max = p_mw <= units.p_min_mw + near, p_mw >= units.p_max_mw - near
    limits = np.select([units.p_min_mw == units.p_max_mw, at_min, at_max], ["fixed", "min", "max"], "").tolist()
    penalties = [1 / share if share > 0 else None for share in delivered.tolist()]
    slopes = units.incremental_cost(p_mw).tolist()
    return tuple(map(UnitOutput, units.label, p_mw.tolist(), slopes, penalties, [limit or None for limit in limits]))


def network_schedule(
    fleet: Fleet, units: DispatchUnits, reactive: Reactive, converged: Converged, *, with_b: bool
) -> DispatchSchedule:
    s, bus_at = converged.point.s, fleet.bus_at
    vm = abs(converged.point.flow.v[fleet.nodes]).tolist()
    incremental = converged.losses.incremental(s.real)
    states = zip(outputs(units, s.real, 1 - incremental), fleet.nodes.tolist(), s.imag.tolist(), vm, strict=True)
    in_mw = np.r_[np.full(len(s), _BASE_MVA), 1]
    b = converged.losses.b * np.outer(in_mw, in_mw) / _BASE_MVA
    return DispatchSchedule(
        cost=float(units.hourly_cost(s.real).sum()),
        price_per_mwh=system_price(units, converged.planned_mw, incremental),
        loss_mw=converged.loss_mw,
        units=tuple(replace(unit, bus=bus_at.get(node), q_mvar=q, vm_pu=v) for unit, node, q, v in states),
        iterations=converged.iterations,
        exceeded=tuple(_exceeded(fleet, reactive, converged)),
        losses={"base_mva": _BASE_MVA, "b": b.tolist()} if with_b else None,
    )


def _exceeded(fleet: Fleet, reactive: Reactive, converged: Converged) -> Iterator[str]:
    network, flow, slack = fleet.network, converged.point.flow, converged.point.s[0]
    source, branches, buses, near = (
        network.sources,
        network.branches,
        network.buses,
        _TOLERANCE * abs(converged.point.s).sum(),
    )
    for power, unit, lower, upper in (
        (slack.real, "MW", source.p_min_mw[0], source.p_max_mw[0]),
        (slack.imag, "Mvar", source.q_min_mvar[0], source.q_max_mvar[0]),
    ):
        if not lower - near <= power <= upper + near:
            yield f"{source.label[0]} supplies {power:.4g} {unit}, outside {lower:g} to {upper:g}"
    lowest, highest = buses.vm_min_pu.copy(), buses.vm_max_pu.copy()
    for node, low, high in zip(network.generators.node, *voltage_limits(fleet, reactive), strict=True):
        lowest[buses.node == node], highest[buses.node == node] = low, high
    vm = network.per_bus(abs(flow.v))
    for row in np.flatnonzero(
        ((vm < lowest - _TOLERANCE) | (vm > highest + _TOLERANCE)) & (buses.node != source.node[0])
    ):
        side = f"below {lowest[row]:g}" if vm[row] < lowest[row] else f"above {highest[row]:g}"
        yield f"bus {buses.id[row]} is at {vm[row]:.4f} pu, {side}"
    loading = flow.mva_loading if fleet.rating == "mva" else flow.loading
    for row in np.flatnonzero(loading > 1 + _TOLERANCE):
        yield f"{branches.label[row]} is loaded to {100 * loading[row]:.1f} %"

"""The AC OPF of the problem that the classical methods approximate. It needs the extra `opf`.

The slack holds its voltage and has no Mvar limit, voltage limits apply at generators only, and branches have none.
"""

from dataclasses import replace

import numpy as np

from planner.analysis.dispatch.operating_point import OperatingPoint
from planner.analysis.dispatch.schedules import outputs
from planner.analysis.dispatch.tsang import set_points, voltage_limits
from planner.analysis.opf.fuel import fuel_cost
from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.program import Expression, Program, casadi
from results.records.dispatch import DispatchSchedule
from scenarios.cases.dispatch.case import Reactive
from scenarios.cases.dispatch.question import DispatchUnits
from scenarios.cases.fleet.model import Fleet

_AT_SET_POINT_PU = 1e-7  # far above the power flow's own error
_ZERO_PRICE = 1e-6  # of the highest nodal price: what an interior point leaves of a multiplier that is zero


def opf_schedule(
    fleet: Fleet, units: DispatchUnits, reactive: Reactive, classical: DispatchSchedule, point: OperatingPoint
) -> DispatchSchedule:
    """It starts from `point`, the state of the `classical` schedule."""
    network, generators = fleet.network, fleet.network.generators
    program = Program("it")
    grid = Grid(program, network, start=replace(point.flow, q_generators=point.s.imag[1:]))
    grid.balance()
    grid.hold_source_voltages()
    program.bound("p", units.p_min_mw, units.p_max_mw)
    grid.limit_reactive_powers(grid.generator_rows)
    _, vm_set = set_points(fleet)
    keeps_set_point = np.array(
        [not reactive.enabled or label in fleet.holding for label in generators.label], dtype=bool
    )
    away = generators.node != network.sources.node[0]
    # One that is at a Mvar limit has let go of its voltage, and the limit alone then fixes it.
    reached = abs(point.flow.v[generators.node])
    holds = keeps_set_point & away & np.isclose(reached, vm_set, rtol=0, atol=_AT_SET_POINT_PU)
    grid.limit_voltages(vm_set[holds], vm_set[holds], generators.node[holds])
    q_now = np.clip(point.s.imag[1:], generators.q_min_mvar, generators.q_max_mvar)
    steady = (keeps_set_point & ~holds) | ~away
    program.bound("q", q_now[steady], q_now[steady], rows=grid.generator_rows[steady])
    free = away & ~np.isin(generators.node, generators.node[keeps_set_point])
    lower, upper = voltage_limits(fleet, reactive)
    grid.limit_voltages(lower[free], upper[free], generators.node[free])
    cost, prices = fuel_cost(grid, replace(fleet, q_costs={}))
    program.minimize(cost, scale=grid.scale * max(prices, default=1.0))
    solution = program.solve(start={"p": point.s.real})

    p, nodal = solution["p"], solution.multiplier("p balance")[fleet.nodes]
    slack_price = nodal[0]
    delivered = nodal / slack_price if abs(slack_price) > _ZERO_PRICE * abs(nodal).max() else np.zeros(len(p))
    states = zip(outputs(units, p, delivered), classical.units, solution["q"], solution["vm"][fleet.nodes], strict=True)
    return DispatchSchedule(
        cost=float(units.hourly_cost(p).sum()),
        price_per_mwh=float(slack_price),
        loss_mw=solution.value(grid.loss_mw + _shunt_loss(grid)).item(),
        units=tuple(replace(unit, bus=own.bus, q_mvar=float(q), vm_pu=float(vm)) for unit, own, q, vm in states),
        iterations=solution.iterations,
    )


def _shunt_loss(grid: Grid) -> Expression:
    """The Z-bus formula counts it among the losses."""
    shunts = grid.network.shunts
    return casadi.sum1(pick(grid.vm, shunts.node) ** 2 * (shunts.y_step.real * shunts.step))

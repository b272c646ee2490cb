"""The optimal power flow of a case: Lourenço's six objectives, alone or summed, under hard or soft limits."""

from dataclasses import dataclass

import numpy as np

from planner.analysis.opf.devices import Devices
from planner.analysis.opf.fuel import fuel_cost
from planner.analysis.opf.grid import Grid, pick
from planner.analysis.opf.limits import LimitConstraints
from planner.analysis.opf.program import Expression, Program, casadi
from scenarios.cases.fleet.model import Fleet
from scenarios.cases.opf.question import OpfQuestion


@dataclass(frozen=True, eq=False)
class OpfProblem:
    question: OpfQuestion
    program: Program
    grid: Grid
    devices: Devices
    limits: LimitConstraints
    terms: dict[str, Expression]  # the parts of the objective
    price: float  # a typical cost of one MW or Mvar


def formulate(question: OpfQuestion, *, least_violation: bool = False) -> OpfProblem:
    """With `least_violation`, voltage and branch limits give way and their excess is the only objective."""
    fleet, objective = question.fleet, question.objective
    program = Program(f"{question.origin}: the OPF")
    devices = Devices(program, question)
    grid = Grid(program, fleet.network, load_factor=devices.load_factor, reactance_factor=devices.reactance_factor)
    devices.connect(grid)

    grid.balance()
    grid.limit_active_powers(np.flatnonzero(np.isnan(question.fixed_p_mw)))
    grid.limit_reactive_powers()
    _fix(program, "p", question.fixed_p_mw)
    _fix(program, "vm", question.fixed_vm_pu)
    _keep_power_factors(grid, fleet)
    limits = LimitConstraints(grid, question, least_violation)

    terms = {}
    fuel, fuel_prices = fuel_cost(grid, fleet) if objective.fuel and not least_violation else (casadi.MX(0), [])
    if objective.fuel:
        terms["fuel"] = fuel
    if objective.active_loss_price_per_mwh:
        terms["active_losses"] = objective.active_loss_price_per_mwh * grid.loss_mw
    if objective.reactive_loss_price_per_mvarh:
        terms["reactive_losses"] = objective.reactive_loss_price_per_mvarh * grid.loss_mvar
    terms |= devices.costs | limits.penalties

    # The cheapest term sets the scale, so that it too is solved to full precision; IPOPT scales down steep ones.
    prices = [*fuel_prices, objective.active_loss_price_per_mwh, objective.reactive_loss_price_per_mvarh]
    price = min((price for price in prices + devices.prices if price), default=1.0)
    if least_violation:
        program.minimize(sum(limits.penalties.values(), casadi.MX(0)))
    else:
        program.minimize(sum(terms.values()), scale=price * grid.scale)
    return OpfProblem(question, program, grid, devices, limits, terms, price)


def _keep_power_factors(grid: Grid, fleet: Fleet) -> None:
    rows = [row for row, label in enumerate(fleet.labels) if label in fleet.q_per_p]
    ratio = np.array([fleet.q_per_p[fleet.labels[row]] for row in rows])
    grid.program.equal("power factor", pick(grid.q, rows), pick(grid.p, rows) * ratio, scale=grid.scale)


def _fix(program: Program, name: str, values: np.ndarray) -> None:
    rows = np.flatnonzero(~np.isnan(values))
    program.bound(name, values[rows], values[rows], rows=rows)

"""Dispatch on a network: power flows alternate with new outputs until they agree (Tavares de Oliveira, section 3.2)."""

from typing import NamedTuple

import numpy as np

from network.errors import SolveError
from network.table import Floats
from planner.dispatch.coordination import LossFormula, UnmetDemand, coordinate
from planner.dispatch.operating_point import OperatingPoint, operate
from planner.dispatch.simplified import simplified
from planner.dispatch.tsang import Tsang, set_points
from planner.dispatch.zbus import Zbus
from scenarios.dispatch_case import Method, Reactive
from scenarios.dispatch_question import Units
from scenarios.fleet import Fleet
from scenarios.opf_offers import demand_mw

MOST_ITERATIONS = 300
_TOLERANCE = 1e-7  # of the total output, for P; Q moves the cost far less
_Q_TOLERANCE = 1e-5


class Settled(NamedTuple):
    point: OperatingPoint
    planned_mw: Floats  # the flow's outputs, but for the slack of a lossless dispatch
    losses: LossFormula  # as the method sees them
    loss_mw: float
    iterations: int


def settle(fleet: Fleet, units: Units, method: Method, reactive: Reactive) -> Settled:
    """Raises `SolveError` if the demand cannot be met or the outputs do not settle."""
    network, zbus = fleet.network, Zbus(fleet.network)
    tsang = Tsang(fleet, reactive) if reactive.enabled else None
    lossless = LossFormula.none(len(units.label))
    p, unmet = _first(units, lossless, float(demand_mw(network).sum()))
    if unmet and method == "lossless":
        raise unmet
    controls, relax, last = set_points(fleet), 1.0, np.zeros(2 * len(p) - 2)
    for iteration in range(1, MOST_ITERATIONS + 1):
        try:
            point = operate(network, p[1:], *((tsang.q_mvar, tsang.vm_pu) if tsang else controls))
            limited = tsang is not None and iteration > reactive.limits_from_iteration
            while tsang and limited and tsang.hold(point):
                point = operate(network, p[1:], tsang.q_mvar, tsang.vm_pu)
        except SolveError:
            hint = "; try less damping or reactive.enabled = false" if tsang and iteration > 1 else ""
            raise unmet or SolveError(f"the power flow of iteration {iteration} has no solution{hint}") from None
        now, size, slopes = point.s.real, abs(point.s).sum(), zbus.sensitivities(point.flow.v)
        if method == "lossless":
            losses = lossless
        elif method == "b-matrix":
            losses = zbus.b_matrix(point.flow.v, point.s)
        else:
            losses = LossFormula.around(now, slopes.loss_mw, slopes.to_p, slopes.alpha)
        try:
            if method == "lossless":
                aim = p
            elif method == "simplified":
                aim, unmet = simplified(units, slopes.to_p, now.sum()), None
            else:
                aim, unmet = coordinate(units, losses, now.sum() - losses.loss(now)), None
        except UnmetDemand as error:
            # The losses are still an estimate, so the verdict waits until they have settled.
            aim, unmet = error.nearest, error
        q_change = tsang.step(point, slopes, relax) if tsang else 0 * p[1:]
        change = np.r_[(aim - p)[1:], q_change]
        if abs(aim - p)[1:].sum() <= _TOLERANCE * size and abs(q_change).sum() <= _Q_TOLERANCE * size:
            if tsang is None or (limited and not tsang.release(point, slopes)):
                if unmet:
                    raise unmet
                return Settled(point, aim, losses, slopes.loss_mw, iteration)
        # Where the losses curve more than the costs, whole steps overshoot; a step that turns back halves the next.
        relax = relax / 2 if change @ last < -0.7 * (last @ last) else min(1.0, 1.2 * relax)
        p, last = p + relax * (aim - p), change
    raise unmet or SolveError(f"the outputs did not settle in {MOST_ITERATIONS} iterations")


def _first(units: Units, lossless: LossFormula, load_mw: float) -> tuple[Floats, UnmetDemand | None]:
    try:
        return coordinate(units, lossless, load_mw), None
    except UnmetDemand as error:
        return error.nearest, error

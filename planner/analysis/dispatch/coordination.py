"""The coordination equations: each free unit's incremental cost times its penalty factor equals the system price.

For a given price they fix every output, and the price is then moved until the outputs cover the demand and the losses
(Pavan, section 1; Dopazo's method in Tavares de Oliveira, section 2.2). With B = 0 this is equal incremental cost.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from network.arrays import Floats
from network.errors import SolveError
from planner.analysis.dispatch.box import minimize_in_box
from scenarios.cases.dispatch.question import Units

_REACH = 1e3  # times the largest stated MW, which stands in for a missing limit


class UnmetDemand(SolveError):
    """No outputs within the limits balance the demand. `nearest` come closest."""

    def __init__(self, message: str, nearest: Floats) -> None:
        super().__init__(message)
        self.nearest = nearest


class LossFormula(NamedTuple):
    """The loss in MW is `[P, 1] b [P, 1]`."""

    b: Floats

    @classmethod
    def none(cls, count: int) -> "LossFormula":
        return cls(np.zeros((count + 1, count + 1)))

    @classmethod
    def around(cls, p_mw: Floats, loss_mw: float, incremental: Floats, quadratic: Floats) -> "LossFormula":
        """From its value and slope at `p_mw`."""
        half = incremental / 2 - quadratic @ p_mw
        constant = loss_mw - p_mw @ quadratic @ p_mw - 2 * half @ p_mw
        return cls(np.block([[quadratic, half[:, None]], [half, constant]]))

    def loss(self, p_mw: Floats) -> float:
        return float(np.r_[p_mw, 1] @ self.b @ np.r_[p_mw, 1])

    def incremental(self, p_mw: Floats) -> Floats:
        return 2 * self.b[:-1] @ np.r_[p_mw, 1]


def coordinate(units: Units, losses: LossFormula, demand_mw: float) -> Floats:
    """The cheapest outputs. Raises `SolveError` if there are none."""
    stated = abs(np.nan_to_num([units.p_min_mw, units.p_max_mw], posinf=0, neginf=0))
    size = max(abs(demand_mw), stated.min(axis=0).max(), 1e-3)
    reach = _REACH * max(size, stated.max(), 10)
    lower, upper = _finite_limits(units, reach)
    quadratic, net = losses.b[:-1, :-1], 1 - 2 * losses.b[:-1, -1]
    _, c1, c2, c3 = units.cost.T
    tolerance = 1e-10 * size

    def surplus(p: Floats) -> float:
        return float(p.sum()) - losses.loss(p) - demand_mw

    most = minimize_in_box(-net, quadratic, 0 * c3, lower, upper, lower)
    if surplus(most) <= tolerance:
        return _at_the_edge(most, surplus(most), tolerance, "at most", demand_mw)
    if np.isfinite(units.p_min_mw).all() and surplus(lower) >= -tolerance:
        return _at_the_edge(lower, surplus(lower), tolerance, "at least", demand_mw)

    ends = {False: lower, True: most}  # the latest outputs that fall short of the demand, and that cover it

    def surplus_at(price: float) -> float:
        p = minimize_in_box(c1 - price * net, np.diag(c2) + price * quadratic, c3, lower, upper, ends[True])
        ends[surplus(p) >= 0] = p
        return surplus(p)

    # A negative price would reward losses, and the equations would no longer mark a minimum.
    cheapest = 0.0 if quadratic.any() else 2 * min(0.0, *(units.incremental_cost(lower) / net)) - 1
    dearest = max(1e-9, *abs(units.incremental_cost(np.clip(0, lower, upper))))
    if surplus_at(cheapest) > tolerance:
        raise SolveError("the system price would be negative, where the coordination equations do not hold")
    if surplus(ends[True]) > tolerance:
        while surplus_at(dearest) < 0:
            cheapest, dearest = dearest, 4 * dearest
        brentq(surplus_at, cheapest, dearest, xtol=1e-14 * dearest, rtol=1e-14, maxiter=500)
    # Units with a level incremental cost jump from one limit to the other at one price; they share what is left.
    short, step = ends[False], ends[True] - ends[False]
    share = brentq(lambda t: surplus(short + t * step), 0, 1, xtol=1e-16) if surplus(short + step) > 0 else 1
    p = np.clip(short + share * step, lower, upper)
    if (runaway := abs(p) > reach / 2).any():
        raise SolveError(f"the cost falls without end as {units.label[runaway.argmax()]} moves; give it limits")
    return p


def system_price(units: Units, p_mw: Floats, incremental_loss: Floats) -> float:
    """The cost of delivering the next MW or, with every unit at its top, the last one."""
    useful = incremental_loss < 1
    delivered = units.incremental_cost(p_mw) / np.where(useful, 1 - incremental_loss, np.nan)
    can_rise = useful & (p_mw < units.p_max_mw - 1e-7 * abs(p_mw).sum())
    if can_rise.any():
        return float(delivered[can_rise].min())
    return float(max(delivered[useful & (units.p_min_mw < units.p_max_mw)], default=0.0))


def _finite_limits(units: Units, reach: float) -> tuple[Floats, Floats]:
    _, _, c2, c3 = units.cost.T
    inflection = np.divide(-c2, 3 * c3, out=np.full(len(c2), -reach), where=c3 > 0)
    lower = np.where(np.isfinite(units.p_min_mw), units.p_min_mw, np.maximum(inflection, -reach))
    return lower, np.where(np.isfinite(units.p_max_mw), units.p_max_mw, reach)


def _at_the_edge(p_mw: Floats, surplus: float, tolerance: float, side: str, demand_mw: float) -> Floats:
    if abs(surplus) > tolerance:
        limit = demand_mw + surplus
        raise UnmetDemand(
            f"it is infeasible: within their limits the units deliver {side} {limit:,.6g} MW net of losses", p_mw
        )
    return p_mw

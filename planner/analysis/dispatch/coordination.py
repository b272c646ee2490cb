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
from scenarios.cases.dispatch.question import DispatchUnits

_REACH = 1e3  # times the largest stated MW, which stands in for a missing limit
_LEAST_SIZE_MW, _LEAST_STATED_MW = 1e-3, 10  # keep the tolerance and the reach above zero when all else is zero
_BALANCE_TOLERANCE = 1e-10  # of the demand
_LEAST_PRICE = 1e-9  # A bracket of zero width could not grow.
_BRACKET_GROWTH = 4
_PRICE_TOLERANCE, _SHARE_TOLERANCE = 1e-14, 1e-16  # relative; about what floats resolve
_MOST_PRICE_STEPS = 500  # Where outputs jump with the price, Brent's method falls back on bisection.
_AT_LIMIT = 1e-7  # of the total output, to which a dispatch on a network converges


class UnmetDemand(SolveError):
    """No outputs within the limits balance the demand. `nearest` come closest."""

    def __init__(self, message: str, nearest: Floats) -> None:
        super().__init__(message)
        self.nearest = nearest


class LossFormula(NamedTuple):
    """The loss in MW is `[P, 1] b [P, 1]`."""

    b: Floats  # [unit + 1, unit + 1]: B in 1/MW, then B0 / 2 in the last row and column, and B00 in MW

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


def coordinate(units: DispatchUnits, losses: LossFormula, demand_mw: float) -> Floats:
    """The cheapest outputs, `[unit]` in MW. Raises `SolveError` if there are none.

    At a price λ they minimise `cost(P) - λ (sum(P) - loss(P))` within their limits, so that each free unit has
    `cost'(P) = λ (1 - loss'(P))`. The power delivered rises with λ, and Brent's method finds where it meets the demand.
    """
    stated = abs(np.nan_to_num([units.p_min_mw, units.p_max_mw], posinf=0, neginf=0))
    size = max(abs(demand_mw), stated.min(axis=0).max(), _LEAST_SIZE_MW)
    reach = _REACH * max(size, stated.max(), _LEAST_STATED_MW)
    lower, upper = _finite_limits(units, reach)
    quadratic, net = losses.b[:-1, :-1], 1 - 2 * losses.b[:-1, -1]
    _, c1, c2, c3 = units.cost.T
    tolerance = _BALANCE_TOLERANCE * size

    def surplus(p: Floats) -> float:
        return float(p.sum()) - losses.loss(p) - demand_mw

    most = minimize_in_box(-net, quadratic, 0 * c3, lower, upper, lower)
    if surplus(most) <= tolerance:
        return _at_the_edge(most, surplus(most), tolerance, "at most", demand_mw)
    if np.isfinite(units.p_min_mw).all() and surplus(lower) >= -tolerance:
        return _at_the_edge(lower, surplus(lower), tolerance, "at least", demand_mw)

    short, enough = lower, most  # the latest outputs that fall short of the demand, and that cover it

    def surplus_at(price: float) -> float:
        nonlocal short, enough
        p = minimize_in_box(c1 - price * net, np.diag(c2) + price * quadratic, c3, lower, upper, enough)
        if surplus(p) >= 0:
            enough = p
        else:
            short = p
        return surplus(p)

    # A negative price would reward losses, and the equations would no longer mark a minimum.
    cheapest = 0.0 if quadratic.any() else 2 * min(0.0, *(units.incremental_cost(lower) / net)) - 1
    dearest = max(_LEAST_PRICE, *abs(units.incremental_cost(np.clip(0, lower, upper))))
    if surplus_at(cheapest) > tolerance:
        raise SolveError("the system price would be negative, where the coordination equations do not hold")
    if surplus(enough) > tolerance:
        while surplus_at(dearest) < 0:
            cheapest, dearest = dearest, _BRACKET_GROWTH * dearest
        brentq(
            surplus_at,
            cheapest,
            dearest,
            xtol=_PRICE_TOLERANCE * dearest,
            rtol=_PRICE_TOLERANCE,
            maxiter=_MOST_PRICE_STEPS,
        )
    # Units with a level incremental cost jump from one limit to the other at one price; they share what is left.
    step = enough - short
    share = brentq(lambda t: surplus(short + t * step), 0, 1, xtol=_SHARE_TOLERANCE) if surplus(short + step) > 0 else 1
    p = np.clip(short + share * step, lower, upper)
    if (runaway := abs(p) > reach / 2).any():
        raise SolveError(f"the cost falls without end as {units.label[runaway.argmax()]} moves; give it limits")
    return p


def system_price(units: DispatchUnits, p_mw: Floats, incremental_loss: Floats) -> float:
    """The cost of delivering the next MW or, with every unit at its top, the last one."""
    useful = incremental_loss < 1
    delivered = units.incremental_cost(p_mw) / np.where(useful, 1 - incremental_loss, np.nan)
    can_rise = useful & (p_mw < units.p_max_mw - _AT_LIMIT * abs(p_mw).sum())
    if can_rise.any():
        return float(delivered[can_rise].min())
    return float(max(delivered[useful & (units.p_min_mw < units.p_max_mw)], default=0.0))


def _finite_limits(units: DispatchUnits, reach: float) -> tuple[Floats, Floats]:
    """In MW. A missing lower limit stops at a cubic's inflection, below which its cost is not convex."""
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

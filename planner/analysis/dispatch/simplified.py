"""The simplified method (Tavares de Oliveira, equations 22 and 23): for quadratic costs the price needs no search."""

import numpy as np

from network.arrays import Floats
from network.errors import SolveError
from planner.analysis.dispatch.coordination import UnmetDemand
from scenarios.cases.dispatch.question import DispatchUnits


def why_not_simplified(units: DispatchUnits) -> str | None:
    """Why the method does not apply, if so."""
    _, _, c2, c3 = units.cost.T
    unfit = (units.p_min_mw < units.p_max_mw) & ((c2 <= 0) | (c3 != 0))
    return f"it needs quadratic costs, and that of {units.label[unfit.argmax()]} is not" if unfit.any() else None


def simplified(units: DispatchUnits, incremental_loss: Floats, total_mw: float) -> Floats:
    """Outputs that add up to `total_mw`, the demand plus the losses. Arrays are `[unit]`, and outputs in MW.

    With the incremental cost `a P + b`, each free unit supplies `P = (price (1 - incremental_loss) - b) / a`.

    A unit that passes a limit is fixed there, and the free ones share the rest. The thesis leaves that rest to the
    slack, which costs more.
    """
    lower, upper, net = units.p_min_mw, units.p_max_mw, 1 - incremental_loss
    if not lower.sum() <= total_mw <= upper.sum():
        side, edge = ("at most", upper) if total_mw > upper.sum() else ("at least", lower)
        needed = f"with losses it takes {total_mw:,.6g} MW, and the units supply {side} {edge.sum():,.6g} MW"
        raise UnmetDemand(f"it is infeasible: {needed}", edge)
    if np.any(net <= 0):
        raise SolveError(f"all further output of {units.label[net.argmin()]} would be lost")
    p, free = lower.copy(), lower < upper
    _, c1, c2, _ = units.cost.T
    while free.any():
        a, b = 2 * c2[free], c1[free]
        price = (total_mw - p[~free].sum() + (b / a).sum()) / (net[free] / a).sum()
        p[free] = (price * net[free] - b) / a
        excess = p - np.clip(p, lower, upper)
        if not excess.any():
            break
        # Only the side that is passed by more is sure to stay at its limit.
        fixed = excess > 0 if excess.sum() >= 0 else excess < 0
        p[fixed] = np.clip(p, lower, upper)[fixed]
        free &= ~fixed
    return p

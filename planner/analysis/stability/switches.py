"""The behaviour of voltage-controlled buses as smooth constraints of an OPF (Andrade de Oliveira, 2024, chapter 5).

Each form has a parameter `SOFTNESS` and is exact as that goes to zero. A Q is scaled to the voltage that it makes.
`vm` and `q` are `[regulated node]`, in pu and Mvar.
"""

import numpy as np

from network.arrays import Ints
from network.powerflow.newton.state import Regulated
from planner.analysis.opf.grid import gather, pick
from planner.analysis.opf.program import Expression, Program, casadi

SOFTNESS = "softness"
CONSTRAINT = "voltage control"


def arctangent(program: Program, regulated: Regulated, vm: Expression, q: Expression) -> None:
    """Equations 5.24 to 5.27: three switches in one equality for each bus, and no further variable."""
    softness, high, size = program.parameter(SOFTNESS, 1), vm - regulated.vm, len(regulated.node)

    def switch(argument: Expression) -> Expression:
        return casadi.atan(argument / softness) / np.pi + 0.5

    (capped, over), (floored, under) = _excesses(regulated, q)
    above_max, below_min = gather(capped, switch(over), size), gather(floored, switch(under), size)
    is_high = switch(high)
    error = (
        ((1 - above_max) * (1 - is_high) + (1 - below_min) * is_high) * high
        + above_max * (1 - is_high) * gather(capped, over, size)
        - below_min * is_high * gather(floored, under, size)
    )
    program.equal(CONSTRAINT, error, 0)


def complementarity(program: Program, regulated: Regulated, vm: Expression, q: Expression) -> None:
    """Equations 5.16 to 5.18, of Rosehart, Roman and Schellenberg.

    A product that must equal zero leaves an interior-point method no interior, so it is bounded by the softness.
    """
    softness, size = program.parameter(SOFTNESS, 1), len(regulated.node)
    shift, products = casadi.MX.zeros(size), []
    for name, sign, (rows, excess) in zip(("sag", "swell"), (-1, 1), _excesses(regulated, q), strict=True):
        if len(rows):
            change = program.variable(name, len(rows), lower=0)
            shift += sign * gather(rows, change, size)
            products.append(-excess * change)
    program.equal("set point", vm, shift + regulated.vm)
    program.at_most(CONSTRAINT, casadi.vertcat(*products), softness**2)


def _excesses(regulated: Regulated, q: Expression) -> list[tuple[Ints, Expression]]:
    """The buses with an upper limit and how far Q is above it; then the same below the lower limit."""
    sides = []
    for sign, limit in ((1, regulated.q_max), (-1, regulated.q_min)):
        rows = np.flatnonzero(np.isfinite(limit))
        sides.append((rows, (pick(q, rows) - casadi.DM(limit[rows])) * casadi.DM(sign * regulated.per_mvar[rows])))
    return sides

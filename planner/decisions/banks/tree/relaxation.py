"""The best banks on the surrogate if they came in any size, at a price for each kvar."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.decisions.banks.tree.figures import Figures
from planner.decisions.banks.tree.junctions import Junctions

# In barriers for each step of kvar, squared
_RIDGE = 0.004  # spreads the kvar among sites that are alike
_STIFFNESS = 100  # of a limit: finite, so that limits which cannot be kept still give an answer


class Offer(NamedTuple):
    sites: Ints
    tiers: Floats  # [tier, level]: 1 where its kvar are on
    rates: Floats  # [tier]: the price of each


class Relaxed(NamedTuple):
    kvar: Floats  # [site, level]
    multiplier: Floats  # [limit]: what a kvar more of margin is worth


def relaxed(
    junctions: Junctions, costs: Figures, margins: Figures, present: Floats, offer: Offer, curvature: float
) -> Relaxed | None:
    """`costs` are without banks, and `margins` with the `present` kvar. `curvature` is a barrier for each step squared.

    With x[tier, site] ≥ 0 kvar and slacks s ≥ 0, this is a problem of least squares without negative values:

        minimise (slope + rate) x + x H x / 2 + stiffness |margin + rise x - s|² / 2
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    sites, tiers, rates = offer
    if not (count := len(tiers) * len(sites)):
        return None
    holds, shared = junctions.holds[:, sites], (tiers[:, None] * tiers) @ abs(costs.curvature.T)  # [tier, tier, part]
    hessian = (holds.T * shared[:, :, None]) @ holds
    hessian += _RIDGE * curvature * (tiers @ tiers.T / tiers.shape[1])[:, :, None, None] * np.eye(len(sites))
    slope = (tiers @ costs.slope[sites].T + rates[:, None]).ravel()
    rise = (tiers[:, None, margins.level] * margins.slope[sites]).reshape(count, len(margins.level)).T
    margin = margins.value - (margins.slope * present[:, margins.level]).sum(axis=0)
    near, root = np.flatnonzero((margin < 0) | (rise.min(axis=1) < 0)), np.sqrt(_STIFFNESS * curvature)

    matrix = np.zeros((count + len(near), count + len(near)))
    matrix[count:] = root * np.hstack([rise[near], -np.eye(len(near))])
    try:
        matrix[:count, :count] = factor = np.linalg.cholesky(hessian.swapaxes(1, 2).reshape(count, count)).T
        aim = -np.append(solve_triangular(factor, slope, trans="T", check_finite=False), root * margin[near])
        found = nnls(matrix, aim, maxiter=10 * len(aim))[0][:count]
    except (np.linalg.LinAlgError, RuntimeError):  # Rounding has made it singular, or keeps it from settling.
        return None
    kvar = np.zeros(present.shape)
    kvar[sites] = found.reshape(len(tiers), -1).T @ tiers
    return Relaxed(kvar, root**2 * np.maximum(-margin - rise @ found, 0))

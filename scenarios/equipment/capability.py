"""A generator's capability curve: a circle of its rating, cut by a least power factor on each side.

With rating S, and with tan φ at most `t` on a side, the vars on that side at power P are at most
`min(sqrt(S² - P²), t P)`. An infinite `t` leaves the circle alone, even at P = 0. Arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from network.arrays import Floats

ROUNDING_KVA = 0.01  # what an output may pass the curve by, since dispatches are often typed to two decimals


def circle_kvar(p_kw: ArrayLike, rating_kva: ArrayLike) -> Floats:
    return np.sqrt(np.maximum(np.square(rating_kva) - np.square(p_kw), 0))


def power_factor_kvar(p_kw: ArrayLike, tan_phi: ArrayLike) -> Floats:
    return np.where(np.isinf(tan_phi), np.inf, np.maximum(p_kw, 0) * np.nan_to_num(tan_phi, posinf=0))


def most_kvar(p_kw: ArrayLike, rating_kva: ArrayLike, tan_phi: ArrayLike) -> Floats:
    return np.minimum(circle_kvar(p_kw, rating_kva), power_factor_kvar(p_kw, tan_phi))

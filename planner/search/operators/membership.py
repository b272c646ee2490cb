"""Which of some numbers are among others."""

import numpy as np

from network.arrays import Bools, Ints


def among(values: Ints, chosen: Ints) -> Bools:
    """As `numpy.isin`, which is several times slower on the short arrays of a search."""
    if not len(chosen):
        return np.zeros(values.shape, bool)
    ordered = np.sort(chosen)
    return np.asarray(ordered.take(ordered.searchsorted(values), mode="clip") == values)

"""Reducing many steps to a few levels: the extremes as they are, and k-means clusters of the rest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints

_RESTARTS = 4  # k-means finds a local optimum, so the best of a few is kept


class StepCluster(NamedTuple):
    name: str | None  # only extremes have one
    steps: Ints


def clusters(points: Floats, extremes: Mapping[int, str], count: int) -> list[StepCluster]:
    """At most `count` clusters of `[step, coordinate]` points. Each of the `extremes` is a step that stands alone."""
    found = [StepCluster(name, np.array([step])) for step, name in extremes.items()]
    rest = np.setdiff1d(np.arange(len(points)), list(extremes))
    distinct, labels, weights = np.unique(points[rest], axis=0, return_inverse=True, return_counts=True)
    labels = labels.ravel()
    if len(distinct) > count - len(extremes):
        from sklearn.cluster import KMeans
        from threadpoolctl import threadpool_limits

        # Sums depend on the number of threads, and the levels must not.
        with threadpool_limits(1):
            means = KMeans(count - len(extremes), n_init=_RESTARTS, random_state=0)
            labels = means.fit_predict(distinct, sample_weight=weights)[labels]
    return found + [StepCluster(None, rest[labels == label]) for label in np.unique(labels)]


def nearest(points: Floats, centres: Floats) -> Ints:
    """For each point, the first of the centres that are closest to it."""
    if len(centres) > len(points):
        return np.array([((centres - point) ** 2).sum(axis=1).argmin() for point in points])
    return np.argmin([((points - centre) ** 2).sum(axis=1) for centre in centres], axis=0)

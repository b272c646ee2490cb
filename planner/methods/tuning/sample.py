"""A few stretches of a horizon, on which many settings can be tried at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ga.individual import Scores
from network.arrays import Bools, Ints
from network.powerflow.control.loop import ControlLoop, Spans
from planner.decisions.kind import Operation
from planner.evaluation.replay.timeline import Timeline
from planner.methods.tuning.horizon import Horizon
from planner.methods.tuning.pricing import Pricing

_STRETCHES, _STRETCH_STEPS = 14, 24
REPRESENTED_STEPS = _STRETCHES * _STRETCH_STEPS
_DIRECTIONS = 40  # in which the profile's extremes are sought
_FAILURES, _BUSY_DAYS = 16, 4  # that are taken from one horizon
_FLOW_TOLERANCE = 1e-7  # pu


class Stretch(NamedTuple):
    """It is run from one step earlier, in which other settings find their own positions free of charge."""

    first: int
    stop: int
    start: Ints  # [device]: the positions before that earlier step
    weight: float = 0  # the present hours that each of its steps stands for

    @classmethod
    def of(cls, horizon: Horizon, first: int, stop: int, weight: float = 0) -> "Stretch":
        return cls(first, stop, horizon.position[max(first - 2, 0)].astype(np.int64), weight)


def representative(pricing: Pricing, horizon: Horizon, rng: np.random.Generator) -> list[Stretch]:
    """The horizon's stretches in classes of like cost, each shown by one from its middle."""
    timeline, found = pricing.timeline, []
    firsts = (
        np.arange(0, timeline.steps, _STRETCH_STEPS) + timeline.steps * np.arange(timeline.years)[:, None]
    ).ravel()
    lengths, hours = np.diff(firsts, append=len(pricing.day)), np.add.reduceat(pricing.present_hours, firsts)
    cost = np.add.reduceat(horizon.hourly_cost, firsts) / lengths
    for members in np.array_split(cost.argsort(kind="stable"), min(_STRETCHES, len(firsts))):
        one = members[int(len(members) * rng.uniform(0.3, 0.7))]
        found.append(Stretch.of(horizon, firsts[one], firsts[one] + lengths[one], hours[members].sum() / lengths[one]))
    return found


def extremes(timeline: Timeline, horizon: Horizon) -> list[Stretch]:
    """Up to the corners of the profile's cloud of loads and generation, in the first year and the last."""
    points = timeline.profile.points
    directions = np.random.default_rng(0).normal(size=(points.shape[1], _DIRECTIONS))
    steps = (points / np.maximum(np.ptp(points, axis=0), 1e-9) @ directions).argmax(axis=0)
    return [_before(horizon, moment) for moment in np.union1d(steps, steps + (timeline.years - 1) * timeline.steps)]


def failures(pricing: Pricing, horizon: Horizon) -> list[Stretch]:
    """Up to the worst step of the worst days and of a few others; and the days with too many operations."""
    failing = np.flatnonzero(horizon.failing)
    failing = failing[(-horizon.failing[failing]).argsort(kind="stable")]
    failing = failing[np.sort(np.unique(pricing.day[failing], return_index=True)[1])]
    ranks = np.unique(np.rint(np.linspace(0, 1, _FAILURES) ** 2 * (len(failing) - 1)).astype(np.int64))
    found = [_before(horizon, moment) for moment in (failing[ranks] if len(failing) else ())]
    for first in horizon.busy[:_BUSY_DAYS].tolist():
        found.append(Stretch.of(horizon, first, int(np.flatnonzero(pricing.day == pricing.day[first])[-1]) + 1))
    return found


def _before(horizon: Horizon, moment: int) -> Stretch:
    return Stretch.of(horizon, moment, moment + 1)


class Sample:
    """`least_violation` is that of any settings that it has scored."""

    def __init__(self, pricing: Pricing, stretches: Sequence[Stretch], excused: Bools, jobs: int = 1) -> None:
        self._pricing, self._jobs, self.least_violation = pricing, jobs, math.inf
        each = [np.r_[max(one.first - 1, 0), one.first : one.stop] for one in stretches]
        stop = np.cumsum([len(own) for own in each])
        self._spans = Spans(first := np.append(0, stop[:-1]), stop, np.array([one.start for one in stretches]))
        self.moments: Ints = np.concatenate(each)
        self._weight = np.repeat([one.weight for one in stretches], stop - first).astype(float)
        self._weight[first] = 0
        self._counted, self._loads = ~excused[self.moments], pricing.timeline.loads(self.moments)
        self._days = np.union1d(first, np.flatnonzero(np.diff(pricing.day[self.moments], prepend=-1)))

    def score(self, variants: Sequence[Operation]) -> Scores:
        pricing, devices = self._pricing, [own.devices for own in variants]
        loop = ControlLoop(pricing.timeline.solver, devices, self._loads, _FLOW_TOLERANCE, self._jobs)
        steps = pricing.steps(self.moments, variants[0], loop.run(self._spans))
        steps.moves[:, self._spans.first] = 0
        violation = (steps.excess * self._counted + steps.fault).sum(axis=1)
        violation += pricing.restlessness(steps, self._days).sum(axis=1)
        self.least_violation = min(self.least_violation, float(violation.min()))
        return Scores(violation, pricing.cost(steps, self._weight))

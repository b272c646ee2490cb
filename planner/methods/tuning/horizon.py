"""A plan's controllers run over every moment, as the tuning judges them."""

import math
from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Floats, Ints
from network.powerflow.control.loop import in_time_order
from planner.decisions.registry import operation
from planner.evaluation.schedules import FLOW_TOLERANCE
from planner.methods.tuning.pricing import Pricing, Steps
from results.records.plan import Plan
from scenarios.study.limits import ROUNDING


class Horizon(NamedTuple):
    plan: Plan
    violation: float
    cost: float  # of running it, at present value
    failing: Floats  # [moment]: the violation, but for that of too many operations
    excused: Bools  # [moment]: where the limits need not hold
    busy: Ints  # the first moment of each day with too many operations, the worst first
    hourly_cost: Floats  # [moment]
    position: Ints  # [moment, device]
    names: list[str]  # of the devices

    def merit(self) -> tuple[float, float]:
        """Less is better."""
        return self.violation, self.cost


def over_the_horizon(pricing: Pricing, plan: Plan, lifted: Bools | None = None, jobs: int = 1) -> Horizon:
    """The limits hold neither at the `lifted` moments, nor at each year's worst as far as `hours_outside` allows."""
    timeline, years, positions = pricing.timeline, list[Steps](), []
    for moments in map(timeline.year, range(timeline.years)):
        running = operation(timeline.study, plan, timeline.moments(moments))
        found = in_time_order(timeline.solver, running.devices, timeline.loads(moments), FLOW_TOLERANCE, jobs)
        years.append(pricing.steps(moments, running, found))
        positions.append(found.position[0].astype(np.int16))
    steps = Steps._make(np.concatenate(own, axis=1) for own in zip(*years, strict=True))
    (excess,), (fault,), (hourly_cost,) = steps.excess, steps.fault, steps.hourly_cost
    excused = np.zeros(len(excess), bool) if lifted is None else lifted.copy()
    allowed = math.floor(timeline.study.spec.limits.hours_outside / timeline.series.hours_per_step * (1 + ROUNDING))
    for moments in map(timeline.year, range(timeline.years if allowed else 0)):
        worst = moments[(-excess[moments]).argsort(kind="stable")[:allowed]]
        excused[worst] |= excess[worst] > 0
    failing, days = excess * ~excused + fault, np.flatnonzero(np.diff(pricing.day, prepend=-1))
    (restless,) = pricing.restlessness(steps, days)
    return Horizon(
        plan=plan,
        violation=float(failing.sum() + restless.sum()),
        cost=float(pricing.cost(steps, pricing.present_hours)[0]),
        failing=failing,
        excused=excused,
        busy=days[(-restless).argsort(kind="stable")[: np.count_nonzero(restless)]],
        hourly_cost=hourly_cost,
        position=np.concatenate(positions),
        names=[device.name for device in running.devices],
    )

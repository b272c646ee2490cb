"""What the steps of a trajectory cost, and how far they break the limits. The replay prices by code of its own."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model.controllers import Follower
from network.powerflow.control.layout import Trajectory
from planner.decisions.kind import Operation
from planner.evaluation.replay.timeline import Timeline

# Violations beside the per-unit excess over the limits: of a step, and of each operation above a day's limit.
_DIVERGED, _HUNTING, _OPERATION = 10.0, 0.1, 1e-3
# Where operations are free, each still counts as this many hours' losses, so that none is made for nothing.
_WEAR_HOURS = 0.002


class Steps(NamedTuple):
    """Each is `[variant, moment]`."""

    excess: Floats  # over the limits that `hours_outside` can allow
    fault: Floats  # a violation that nothing allows
    hourly_cost: Floats  # undiscounted
    paid_kw: Floats
    moves: Ints  # [variant, moment, device]


class Pricing:
    """`present_hours` and `day` have an entry for each moment of the timeline.

    `hourly_losses` is about what an hour's losses cost. It is the scale of all that settings can gain.
    """

    def __init__(self, timeline: Timeline, hourly_losses: float) -> None:
        self.timeline, self._spec, series = timeline, timeline.study.spec, timeline.series
        self._worth, self.hourly_losses = np.array(self._spec.economics.present_worth), max(hourly_losses, 1e-9)
        self.present_hours: Floats = self._worth.repeat(timeline.steps) * series.hours_per_step
        self.day: Ints = (series.day + (series.day.max() + 1) * np.arange(timeline.years)[:, None]).ravel()
        self._per_kwh = timeline.profile.columns["price"] * self._spec.economics.price_scale / 1e3
        wear = self._spec.controls.cost_per_operation or _WEAR_HOURS * self.hourly_losses
        self._wear_an_hour = wear * 60 / series.step_minutes  # of one operation at every step
        loads = timeline.study.network.loads
        self._peak_mva = max(float(abs(loads.s_power + loads.s_current + loads.s_impedance).sum()), 1e-3)

    def steps(self, moments: Ints, running: Operation, trajectory: Trajectory) -> Steps:
        """`running` is any one of the trajectory's variants."""
        supply, diverged, excess = trajectory.supply_mva, np.isnan(trajectory.loss_mw), trajectory.excess
        if self._spec.limits.operating.supply:  # in multiples of the load, so that it weighs like the other limits
            excess = excess - np.minimum(supply.view(float), 0).sum(axis=2) / self._peak_mva
        paid_mw = self._spec.economics.paid(loss=trajectory.loss_mw, supply=supply.real.sum(axis=2))
        paid_kw, names = np.where(diverged, 0, 1e3 * paid_mw), [device.name for device in running.devices]
        cost, moves = paid_kw * self._per_kwh[moments % self.timeline.steps], trajectory.moves.copy()
        for place, device in enumerate(running.devices):
            if price := running.prices.get(device.name):
                cost += price(trajectory.value[..., place].real, trajectory.value[..., place].imag)
            if isinstance(device.control, Follower):
                moves[..., place] = moves[..., names.index(device.control.leader)]
        fault = _DIVERGED * diverged + _HUNTING * trajectory.hunting
        return Steps(np.where(diverged, 0, excess), fault, cost, paid_kw, moves)

    def cost(self, steps: Steps, present_hours: Floats) -> Floats:
        """Of each variant. The highest peak stands for that of every year."""
        charge = self._spec.economics.demand_charge_per_kw * self._worth.sum() * steps.paid_kw.max(axis=1).clip(0)
        return (steps.hourly_cost + steps.moves.sum(axis=2) * self._wear_an_hour) @ present_hours + charge

    def restlessness(self, steps: Steps, firsts: Ints) -> Floats:
        """`[variant, day]`: the violation of the limit on operations, in the days that begin at these moments."""
        if (most := self._spec.controls.max_operations_per_day) is None:
            return np.zeros((len(steps.moves), len(firsts)))
        return _OPERATION * (np.add.reduceat(steps.moves, firsts, axis=1) - most).clip(0).sum(axis=2)

"""Tuning controllers over a profile.

A whole year for every try would be too slow. So settings evolve on a sample: some stretches that stand for the cost,
and the steps most likely to break a limit. The whole horizon then judges the winner, and its failing steps join the
sample for another pass.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Bools
from network.powerflow.cases import CaseBatch
from planner.decisions.tunable import Tunable
from planner.evaluation.replay.timeline import Timeline
from planner.methods.tuning import sample
from planner.methods.tuning.evolution import Effort, Evolution
from planner.methods.tuning.horizon import Horizon, over_the_horizon
from planner.methods.tuning.pricing import Pricing
from results.records.plan import Plan
from scenarios.study.study import Study

_NEGLIGIBLE = 1e-4  # of the cost of the losses
_PENALTIES = 30 * 3.0 ** np.arange(6)  # times a step's losses, for a violation of 1 pu in it
_MENDING = Effort(rounds=10, patience=3)
_MOST_PASSES = 16
_MOST_STUCK = 3  # passes in a row that leave even the sample outside the limits, and the horizon little better
_LITTLE_BETTER = 0.9
_PROBES = 64  # steps from which the losses are estimated


class Depth(NamedTuple):
    first: Effort
    fresh_starts: int  # passes in a row that let the limits go, and gain nothing


THOROUGH, QUICK = Depth(Effort(rounds=24, patience=4), fresh_starts=2), Depth(Effort(rounds=6, patience=2), 0)


class ProfileTuner:
    def __init__(self, study: Study, seed: int, jobs: int = 1) -> None:
        self.timeline = timeline = Timeline(study, local=True)
        self._seed, self._jobs = seed, jobs
        steps = np.linspace(0, timeline.steps - 1, _PROBES).astype(np.int64)
        level, blend = timeline.loads(steps)
        loss_mw = np.nan_to_num(timeline.solver.solve(CaseBatch(level, blend=blend)).loss_mw)
        price = abs(timeline.profile.columns["price"]).mean() * study.spec.economics.price_scale
        self._pricing = Pricing(timeline, float(loss_mw.mean() * price))

    def horizon(self, plan: Plan, lifted: Bools | None = None) -> Horizon:
        return over_the_horizon(self._pricing, plan, lifted, self._jobs)

    def tuned(
        self,
        plan: Plan,
        tunables: Sequence[Tunable],
        depth: Depth,
        hints: Sequence[Plan] = (),
        lifted: Bools | None = None,
    ) -> Horizon:
        """The least violation, and then the least cost. `hints` are plans whose settings are worth a try."""
        pricing, rng = self._pricing, np.random.default_rng(self._seed)
        evolution = Evolution(self.timeline.study, plan, tunables, rng)
        best = latest = self.horizon(evolution.plan, lifted)
        if not tunables:
            return best
        losses = pricing.hourly_losses * pricing.present_hours.sum()
        penalised = depth.first._replace(penalties=_PENALTIES * losses / sample.REPRESENTED_STEPS)
        effort, tries = penalised if depth.fresh_starts else depth.first, evolution.starts(hints)
        watched, stuck, fresh, record = sample.extremes(self.timeline, best), 0, 0, np.inf
        for _ in range(_MOST_PASSES):
            watched += sample.failures(pricing, latest)
            stretches = [*sample.representative(pricing, best, rng), *watched]
            few = sample.Sample(pricing, stretches, latest.excused, self._jobs)
            evolution.run(few.score, self.timeline.moments(few.moments), effort, _NEGLIGIBLE * losses, tries)
            before, latest = best, self.horizon(evolution.plan, lifted)
            best = min(best, latest, key=Horizon.merit)
            if latest.violation:
                stuck = 0 if best.violation < _LITTLE_BETTER * before.violation else stuck + (few.least_violation > 0)
                if stuck >= _MOST_STUCK:
                    break
                effort, tries = _MENDING if stuck < _MOST_STUCK - 1 else penalised, []
                continue
            fresh, record = 0 if best.cost < record - 3 * _NEGLIGIBLE * losses else fresh + 1, best.cost
            if fresh >= depth.fresh_starts:
                break
            effort, tries = penalised, evolution.starts([best.plan])
        return best

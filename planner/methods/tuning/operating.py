"""From a plan for the levels to one that runs through the profile under its own controllers."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from network.arrays import Bools
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan, normalised
from planner.evaluation.replay.replay import Replayed, replayed
from planner.evaluation.schedules import rescheduled
from planner.methods.tuning.evolution import tunables_of
from planner.methods.tuning.horizon import Horizon
from planner.methods.tuning.over_profile import THOROUGH, Depth, ProfileTuner
from results.records.built import as_built, is_fed_alike
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from results.records.replay import Breach
from results.wording import listed
from scenarios.study.study import Study


class Tuned(NamedTuple):
    replayed: Replayed
    horizon: Horizon

    @property
    def evaluation(self) -> Evaluation:
        return self.replayed.evaluation

    @property
    def breaches(self) -> list[Breach]:
        return self.replayed.replay.breaches if self.replayed.replay else []

    def merit(self) -> tuple[int, float, float]:
        """Less is better: the violations that need no power flow, then the others, then the cost."""
        evaluation, cost = self.evaluation, self.evaluation.total_cost
        of_the_replay = {breach.limit for breach in self.breaches}
        others = sum(one.limit not in of_the_replay for one in evaluation.violations)
        return others, 0 if evaluation.feasible else self.horizon.violation + 1e-12, np.inf if cost is None else cost


class Operating:
    def __init__(self, study: Study, seed: int, jobs: int) -> None:
        self._study, self._jobs = study, jobs
        self._tuners = lru_cache(maxsize=2)(partial(ProfileTuner, seed=seed, jobs=jobs))

    def _tuner(self, plan: Plan) -> ProfileTuner:
        """Each works on one network."""
        return self._tuners(as_built(self._study, plan))

    def given(self, evaluation: Evaluation) -> Replayed:
        """A user's plan keeps its equipment, schedules and controllers. What moves without a controller gets one."""
        study, plan = self._study, evaluation.plan
        has_one = {one.device for one in plan.controllers}
        tunables = [own for own in tunables_of(study, plan) if not own.steady and own.name not in has_one]
        if tunables:
            evaluation = evaluate_plan(study, self._tuner(plan).tuned(plan, tunables, THOROUGH).plan).model_copy(
                update={"warnings": [*evaluation.warnings, _tuned_note([own.name for own in tunables])]}
            )
        return replayed(study, evaluation, self._jobs)

    def at_its_best(self, plan: Plan, depth: Depth, hints: Sequence[Plan] = (), lifted: Bools | None = None) -> Tuned:
        """With every device tuned, without the equipment that this leaves idle, and scheduled as it then runs."""
        study, (plan, _) = self._study, normalised(self._study, plan)
        # On a network with other branches, a controller may sense at another side.
        hints = [hint for hint in hints if is_fed_alike(hint, plan)]
        horizon = self._tuner(plan).tuned(plan, tunables_of(study, plan), depth, hints, lifted)
        plan, positions = horizon.plan, zip(horizon.names, horizon.position.T, strict=True)
        used = {name: range(own.min(), own.max() + 1) for name, own in positions}
        for kind in kinds_of(as_built(study, plan)):
            plan = kind.trimmed(plan, used)
        tuned = self.as_it_is(horizon)
        if evaluate_plan(study, plan).investment < tuned.evaluation.investment:
            return min(self.as_it_is(self._tuner(plan).horizon(plan, lifted)), tuned, key=Tuned.merit)
        return tuned

    def untuned(self, plan: Plan) -> Tuned:
        """At once, with the controllers that it has."""
        plan, _ = normalised(self._study, plan)
        return self.as_it_is(self._tuner(plan).horizon(plan))

    def as_it_is(self, horizon: Horizon) -> Tuned:
        """Each level starts from the positions at its nearest step, so that an extreme one shows what happens there."""
        study, timeline = self._study, self._tuner(horizon.plan).timeline
        steps = timeline.profile.step_of_each_level(np.arange(timeline.steps))
        start = horizon.position[(steps + timeline.steps * np.arange(timeline.years)[:, None]).ravel()]
        plan = rescheduled(study, horizon.plan, start=start.astype(np.int64))
        return Tuned(replayed(study, evaluate_plan(study, plan), self._jobs), horizon)


def _tuned_note(names: list[str]) -> str:
    return f"the plan gives no controller for {listed(names)}; the settings shown were tuned here, over the profile"

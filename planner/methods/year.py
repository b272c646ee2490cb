"""Planning for a profile under local controllers.

The genetic search chooses equipment for the levels, as if each had its own settings. Controllers are then tuned for its
best plans, and the replay judges them. Where none holds, the failing steps become levels and the search runs again.
Where even those levels can be kept by what was bought, it is the controllers that need room, and the limits close in.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np
from deap.base import Toolbox

from network.arrays import Bools
from planner.evaluation.evaluate import evaluate_plan, normalised
from planner.evaluation.replay.replay import Replayed
from planner.methods.baseline import baseline_plan, buys_nothing, with_nothing_on_offer
from planner.methods.genetic import search_study
from planner.methods.setup import completed
from planner.methods.tuning.evolution import tunables_of
from planner.methods.tuning.operating import Operating, Tuned
from planner.methods.tuning.over_profile import QUICK, THOROUGH
from planner.search.run import Found, Observer
from results.records.evaluation import DECISIONS
from results.records.plan import Plan
from results.records.replay import Breach
from scenarios.levels import MAX_LEVELS, LoadLevel
from scenarios.study.limits import Limits
from scenarios.study.study import Study

_MOST_SEARCHES = 6
_NEW_LEVELS, _WORST_STEPS = 3, 200  # After each search, that many join the levels, from among so many.
_LEAST_ROOM_PU, _LEAST_ROOM_PERCENT = 0.001, 0.5
_ROOM_FOR_FEWER_OPERATIONS_PU = 0.004


class YearPlans(NamedTuple):
    found: Found  # the search from which `best` came, with the time and the power flows of all
    best: Replayed
    alternatives: list[Replayed]  # feasible, the cheapest first; some may buy the same
    baseline: Replayed | None  # None after an interruption


class YearSearch:
    def __init__(self, study: Study, seed: int, jobs: int, toolbox: Toolbox | None = None) -> None:
        assert study.profile is not None
        self._study, self._profile, self._seed, self._jobs = study, study.profile, seed, jobs
        self._operating, self._began = Operating(study, seed, jobs), perf_counter()
        self._searches: list[Found] = []
        self._tuned: list[tuple[Tuned, Found]] = []
        self._first_plan, self._toolbox = Plan(), toolbox

    def run(self, observe: Observer | None = None) -> YearPlans:
        """An interruption ends it with the best plan so far, or is raised again if there is none yet."""
        try:
            self._search_until_it_holds(observe)
            if not self._all_buy_nothing:
                self._tuned.append((self._nothing_bought, self._searches[0]))
            return self._plans(self.baseline([self._best.evaluation.plan]))
        except KeyboardInterrupt:
            if not self._searches:
                raise
            self._tuned = self._tuned or [(self._operating.untuned(self._first_plan), self._searches[0])]
            return self._plans(None)

    def baseline(self, hints: Sequence[Plan]) -> Replayed:
        """Nothing bought, tuned as a plan is. At the steps that it cannot keep within the limits, those are lifted."""
        tuned = self._best if self._all_buy_nothing else self._nothing_bought
        if self._all_buy_nothing or not tunables_of(self._study, tuned.evaluation.plan):
            return tuned.replayed
        lifted = None if tuned.evaluation.feasible else tuned.horizon.excused | (tuned.horizon.failing > 0)
        again = self._operating.at_its_best(tuned.evaluation.plan, QUICK if lifted is None else THOROUGH, hints, lifted)
        if lifted is None:
            self._tuned += [(again, search) for search in self._searches[:1]]
            return min(tuned, again, key=Tuned.merit).replayed
        return (again if not again.horizon.violation else tuned).replayed

    @property
    def _all_buy_nothing(self) -> bool:
        return bool(self._tuned) and self._nothing_on_offer

    @cached_property
    def _nothing_on_offer(self) -> bool:
        return with_nothing_on_offer(self._study) is self._study

    @cached_property
    def _nothing_bought(self) -> Tuned:
        return self._operating.at_its_best(baseline_plan(self._study, seed=self._seed, jobs=self._jobs), THOROUGH)

    @property
    def _best(self) -> Tuned:
        return min((tuned for tuned, _ in self._tuned), key=Tuned.merit)

    def _search_until_it_holds(self, observe: Observer | None) -> None:
        levels, limits = self._first_levels(), self._study.spec.limits
        for _ in range(_MOST_SEARCHES):
            working = self._study.at_levels(levels, limits)
            found = self._search(working, observe)
            leader = self._operate(working, found)
            if self._best.evaluation.feasible or self._nothing_on_offer or self._seconds_left == 0:
                return
            if not evaluate_plan(working, found.best).feasible:  # No equipment on offer does better.
                return
            if (len(levels) + _NEW_LEVELS) * len(self._study.spec.economics.present_worth) <= MAX_LEVELS:
                levels = [*levels, *self._failing_levels(leader.horizon.failing, len(levels))]
            working = self._study.at_levels(levels, limits)
            if evaluate_plan(working, completed(working, found.best, self._jobs)).feasible:
                if (closer := self._closer(limits, leader.breaches)) == limits:
                    return
                limits = closer

    def _search(self, working: Study, observe: Observer | None) -> Found:
        if self._searches and self._seconds_left is not None:
            working = working.changed({"search.time_limit_seconds": max(self._seconds_left, 1e-3)})
        alternatives = working.spec.search.alternatives
        found = search_study(
            working, seed=self._seed, jobs=self._jobs, alternatives=alternatives, observe=observe, toolbox=self._toolbox
        )
        if not self._searches:
            self._first_plan = self._on_own_levels(working, found.best)
        self._searches.append(found)
        if found.record.stopped_by == "interrupted":
            raise KeyboardInterrupt
        return found

    def _operate(self, working: Study, found: Found) -> Tuned:
        """Tune the best plan, and its alternatives from there. One that may win is tuned as thoroughly."""
        hints = [self._best.evaluation.plan] if self._tuned else []
        leader = self._operating.at_its_best(self._on_own_levels(working, found.best), THOROUGH, hints)
        self._tuned.append((leader, found))
        for other in found.alternatives:
            tuned = self._operating.at_its_best(self._on_own_levels(working, other), QUICK, [leader.evaluation.plan])
            self._tuned.append((tuned, found))
        return leader

    @property
    def _seconds_left(self) -> float | None:
        limit = self._study.spec.search.time_limit_seconds
        return None if limit is None else max(limit - (perf_counter() - self._began), 0)

    def _first_levels(self) -> list[LoadLevel]:
        """Where some hours may be outside the limits, a level among the worst gives way to the nearest other step."""
        profile, levels = self._profile, list(self._profile.levels)
        if not self._study.spec.limits.hours_outside:
            return levels
        horizon, steps = self._nothing_bought.horizon, np.arange(len(profile.series))
        excused = self._in_any_year(horizon.excused)
        if excused.all():
            return levels
        nearest, substitutes = profile.step_of_each_level(steps), profile.step_of_each_level(steps[~excused])
        for place in np.flatnonzero(excused[nearest]):
            kept = {"name": levels[place].name, "hours": levels[place].hours}
            levels[place] = profile.level_at(substitutes[place]).model_copy(update=kept)
        return [*levels, *self._failing_levels(horizon.failing, len(levels))]

    def _in_any_year(self, flags: Bools) -> Bools:
        return np.logical_or.reduce(flags.reshape(-1, len(self._profile.series)))

    def _failing_levels(self, failing: np.ndarray, count: int) -> list[LoadLevel]:
        """The worst step, and of the next worst those most unlike it and each other. They last no time."""
        failing = failing.reshape(-1, len(self._profile.series)).max(axis=0)
        steps = (-failing).argsort(kind="stable")[: min(_WORST_STEPS, np.count_nonzero(failing))]
        points, chosen = self._profile.points[steps], [0] if len(steps) else []
        while 0 < len(chosen) < min(_NEW_LEVELS, len(steps)):
            apart = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
            chosen.append(int((apart * failing[steps]).argmax()))
        return [
            self._profile.level_at(step).model_copy(update={"name": f"failing step {count + number}", "hours": 0})
            for number, step in enumerate(dict.fromkeys(steps[chosen].tolist()))
        ]

    def _closer(self, limits: Limits, breaches: Sequence[Breach]) -> Limits:
        """By as much as the replay passes each, but never across a substation's own voltage."""
        room = {
            one.limit: abs(one.value - one.bound) for one in breaches if one.value is not None and one.bound is not None
        }
        if room.keys() == {"max_operations_per_day"}:
            room = dict.fromkeys(("vm_min_pu", "vm_max_pu"), _ROOM_FOR_FEWER_OPERATIONS_PU)
        low, high = (max(room[key], _LEAST_ROOM_PU) if key in room else 0 for key in ("vm_min_pu", "vm_max_pu"))
        load = max(room["max_loading_percent"], _LEAST_ROOM_PERCENT) if "max_loading_percent" in room else 0
        sources, third = self._study.network.sources.vm_pu, (limits.vm_max_pu - limits.vm_min_pu) / 3
        closer = {
            "vm_min_pu": min(limits.vm_min_pu + min(low, third), max(sources.min(), limits.vm_min_pu)),
            "vm_max_pu": max(limits.vm_max_pu - min(high, third), min(sources.max(), limits.vm_max_pu)),
            "max_loading_percent": max(limits.max_loading_percent - load, limits.max_loading_percent / 2),
        }
        return limits.model_copy(update={key: float(value) for key, value in closer.items()})

    def _on_own_levels(self, working: Study, plan: Plan) -> Plan:
        """With first controllers, which also hold the stages that only the added levels need."""
        plan, _ = normalised(working, plan)
        for tunable in tunables_of(working, plan):
            plan = tunable.put(plan, tunable.starts()[0])
        years, own = len(self._study.spec.economics.present_worth), len(self._profile.levels)
        return _at_levels(plan, np.arange(len(working.levels)).reshape(years, -1)[:, :own].ravel().tolist())

    def _plans(self, baseline: Replayed | None) -> YearPlans:
        (best, found), *others = sorted(self._tuned, key=lambda pair: pair[0].merit())
        record = found.record.model_copy(update={"power_flows": sum(one.record.power_flows for one in self._searches)})
        found = replace(found, record=record, seconds=perf_counter() - self._began)
        if baseline is None:
            found = found.interrupted()
        elif buys_nothing(self._study, best.evaluation):
            baseline = best.replayed
        return YearPlans(found, best.replayed, [one.replayed for one, _ in others if one.evaluation.feasible], baseline)


def _at_levels(plan: Plan, places: list[int]) -> Plan:
    """With the values of these levels."""
    document = plan.model_dump()
    for key, schema in DECISIONS.items():
        for entry in document[key] if schema.by_level else ():
            entry |= {name: [entry[name][place] for place in places] for name in schema.by_level if name in entry}
    return Plan.model_validate(document)

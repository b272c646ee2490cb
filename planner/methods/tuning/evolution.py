"""An evolution strategy on the settings of some devices.

Costs and violations jump as a threshold passes a reading, so there is no gradient. Each round scores one batch: random
changes of one or two devices, in steps of every size, and the changes that gained last round on top of the winner.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ga.individual import Scores
from planner.decisions.kind import Moments, Operation
from planner.decisions.registry import kinds_of, operation
from planner.decisions.tunable import Readings, Tunable
from planner.evaluation.schedules import level_solver
from results.records.built import as_built
from results.records.plan import Plan
from scenarios.documents.document import Section
from scenarios.study.study import Study

_SCALES = -2.5, -0.5  # powers of ten of a change, as a share of a setting's range
_LEAST_BATCH, _BATCH_A_DEVICE, _MOST_BATCH = 24, 10, 64
_PAIRED = 0.3  # the chance that a second device changes too
_CARRIED = 6  # gains that the next round tries again
_LEAST_RELIEF = 0.02  # of a violation, for a round to count as progress

Change = Mapping[Tunable, Section]
Scorer = Callable[[Sequence[Operation]], Scores]


class Effort(NamedTuple):
    rounds: int  # at most
    patience: int  # rounds without progress
    # Of a violation of 1, in each of the first rounds. A search that keeps to the limits sticks where it meets them.
    penalties: Sequence[float] = ()


def tunables_of(study: Study, plan: Plan) -> list[Tunable]:
    """Of a normalised plan. There are none if it has no power flow at any level."""
    solver = level_solver(study := as_built(study, plan))
    readings = Readings(solver, operation(study, plan).devices, len(study.levels))
    return [own for kind in kinds_of(study) for own in kind.tunables(plan, readings)] if len(readings.levels) else []


class Evolution:
    """`plan` has the best settings so far. Each device starts with its own, or else with the first that it offers."""

    def __init__(self, study: Study, plan: Plan, tunables: Sequence[Tunable], rng: np.random.Generator) -> None:
        self._kinds, self._tunables, self._rng = kinds_of(as_built(study, plan)), tunables, rng
        self.settings = {own: own.found_in(plan) or own.starts()[0] for own in tunables}
        self.plan = _changed(plan, self.settings)

    def take(self, change: Change) -> None:
        self.settings, self.plan = {**self.settings, **change}, _changed(self.plan, change)

    def starts(self, hints: Sequence[Plan] = ()) -> list[Change]:
        """Each device's other starts, and the settings that other plans have for these devices."""
        hinted = [{own: found for own in self._tunables if (found := own.found_in(hint))} for hint in hints]
        return [*hinted, *({own: start} for own in self._tunables for start in own.starts())]

    def run(
        self, score: Scorer, moments: Moments, effort: Effort, negligible: float, first: Sequence[Change] = ()
    ) -> Scores:
        """Returns the scores of `plan`. A gain in cost up to `negligible` is no progress."""
        waiting, stalled = list(first), 0
        for turn in range(effort.rounds):
            changes = self._distinct([*waiting, *self._variations()])
            violation, cost = scores = score(self._operations(changes, moments))
            if is_penalised := turn < len(effort.penalties):
                violation, cost = np.zeros(len(cost)), cost + effort.penalties[turn] * violation
            order = Scores(violation, cost).ranking()
            best, *gains = order[: order.tolist().index(0) + 1]
            self.take(changes[best])
            waiting = [changes[row] for row in gains[:-1] if changes[row].keys() - changes[best].keys()][:_CARRIED]
            waiting.append({own: new for change in reversed(waiting) for own, new in change.items()})
            nearer = violation[best] < violation[0] * (1 - _LEAST_RELIEF)
            stalled = 0 if is_penalised or nearer or cost[best] < cost[0] - negligible else stalled + 1
            if stalled >= effort.patience or len(changes) == 1 or not (scores.violation[best] or scores.cost[best]):
                break
        return scores.take(np.array([best]))

    def _variations(self) -> list[Change]:
        rng, tunables, changes = self._rng, self._tunables, list[Change]()
        for _ in range(min(max(_BATCH_A_DEVICE * len(tunables), _LEAST_BATCH), _MOST_BATCH)):
            chosen = (tunables[place] for place in rng.integers(len(tunables), size=1 + (rng.random() < _PAIRED)))
            scale = 10 ** rng.uniform(*_SCALES)
            changes.append({own: own.varied(self.settings[own], rng, scale) for own in chosen})
        return changes

    def _distinct(self, changes: Sequence[Change]) -> list[Change]:
        """No change comes first."""
        real = ({own: new for own, new in change.items() if new != self.settings[own]} for change in [{}, *changes])
        return list({frozenset(change.items()): change for change in real}.values())

    def _operations(self, changes: Sequence[Change], moments: Moments) -> list[Operation]:
        present, found = {kind.key: kind.operation(self.plan, moments) for kind in self._kinds}, []
        for change in changes:
            plan, keys = _changed(self.plan, change), {own.key for own in change}
            each = [kind.operation(plan, moments) if kind.key in keys else present[kind.key] for kind in self._kinds]
            found.append(Operation.joined(each))
        return found


def _changed(plan: Plan, change: Change) -> Plan:
    for tunable, setting in change.items():
        plan = tunable.put(plan, setting)
    return plan

"""Finding the best controls for given equipment, for many plans and levels at once."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Bools, Ints
from planner.search.controls.continuous import ContinuousControls, Optimised
from planner.search.controls.pattern_search import pattern_search
from planner.search.controls.penalty_search import penalty_search
from planner.search.controls.trials import ControlTrials
from planner.search.problem import Problem
from planner.search.settings import Choices

_MAX_REMEMBERED = 200_000  # levels
_MAX_CELLS = 30_000  # cases times controls squared, in one search
_COARSE, _FINE = 0.25, 0.003  # first steps, as shares of a control's range
_MOST_STEPS = 16
_LEAST_RELIEF = 1e-3  # of a violation, for a step to count


class _Known(NamedTuple):
    violation: float
    cost: float
    controls: Ints


class Redispatcher:
    """Without `thorough` it changes one control at a time, as the paper does, and can stick at a binding limit."""

    def __init__(
        self, problem: Problem, continuous: ContinuousControls | None, rng: np.random.Generator, *, thorough: bool
    ) -> None:
        self._problem, self._encoding, self._rng, self._thorough = problem, problem.encoding, rng, thorough
        self._span, whole = problem.encoding.control_span, problem.encoding.whole_controls
        self._whole = np.flatnonzero(self._span[:whole])
        self.continuous = continuous if self._span[whole:].any() else None
        self._known: dict[int, _Known] = {}
        self._unlimited: dict[bytes, Ints] = {}
        problem.memory.declare(self, "_known", "_unlimited")

    @property
    def has_work(self) -> bool:
        return bool(self._span.any())

    def __call__(self, batch: Genes, *, afresh: bool = False) -> Genes:
        """The genomes with their best controls. Each level of each set of equipment is searched only once.

        But `afresh`, also from whole-number controls that differ from those found before, since a search can stick.
        """
        if not self.has_work or not len(batch):
            return batch
        choices = self._encoding.split(batch)
        return self._encoding.join(choices.with_controls(self._controls(choices, afresh)))

    def unlimited(self, genes: Genes) -> Ints:
        """`[level, control]`: the genome's own, with the continuous ones set as if there were no limits."""
        controls = self._encoding.split(genes[None]).controls[0]
        if not self.continuous:
            return controls
        if (key := genes.tobytes()) not in self._unlimited:
            free = self.continuous.unlimited(self._encoding.at_every_level(genes))
            self._unlimited[key] = self.continuous.roundings(controls, free, self._rng)[:, 0].copy()
        return self._unlimited[key]

    def knows(self, batch: Genes) -> Bools:
        """For each genome, whether all its levels have been searched."""
        keys = self._problem.score.equipment_keys(self._encoding.split(batch)).tolist()
        return np.array([all(key in self._known for key in levels) for levels in keys], bool)

    def _controls(self, choices: Choices, afresh: bool) -> Ints:
        if len(self._known) > _MAX_REMEMBERED:
            self._known.clear()
            self._unlimited.clear()
        keys = self._problem.score.equipment_keys(choices).ravel().tolist()
        known, own = self._known, choices.controls.reshape(len(keys), -1)[:, self._whole]

        def is_new(place: int, key: int) -> bool:
            return key not in known or (afresh and bool((known[key].controls[self._whole] != own[place]).any()))

        new = list({key: place for place, key in enumerate(keys) if is_new(place, key)}.values())
        chunk = max(1, _MAX_CELLS // len(self._span) ** 2)
        for places in (new[start : start + chunk] for start in range(0, len(new), chunk)):
            trials = self._search(choices, *np.divmod(places, choices.controls.shape[1]))
            for place, *figures in zip(places, trials.violation, trials.cost, trials.best, strict=True):
                found = _Known(*figures)
                known[keys[place]] = min(
                    known.get(keys[place], found), found, key=lambda one: (one.violation, one.cost)
                )
        return np.array([known[key].controls for key in keys]).reshape(choices.controls.shape)

    def _search(self, choices: Choices, plan: Ints, level: Ints) -> ControlTrials:
        trials, cases = (
            ControlTrials(self._problem, choices, plan, level, choices.controls[plan, level]),
            np.arange(len(plan)),
        )
        if not self._thorough:
            pattern_search(trials, cases, self._span, _COARSE, None)
            return trials
        # The continuous optimiser has no slopes of the unbalance, so it cannot follow that limit.
        is_blind = bool(self._problem.levels.limits.unbalance)
        if len(self._whole) or is_blind:
            penalty_search(trials, self._span, self._problem.levels.negligible)
        if self.continuous:
            controls, found = self._stepped(self.continuous, trials)
            trials(cases, trials.clipped(cases, self.continuous.roundings(controls, found.settings, self._rng)))
            cases = cases[np.where(found.violation == 0, trials.violation > 0, is_blind)]
        pattern_search(trials, cases, self._span, _FINE, self._rng)
        return trials

    def _stepped(self, continuous: ContinuousControls, trials: ControlTrials) -> tuple[Ints, Optimised]:
        """Move one whole-number control by one while that gains, with the continuous ones at their best each time."""

        def optimised(cases: Ints, controls: Ints) -> Optimised:
            return continuous.optimise(trials.settings(cases, controls)).nearly_kept()

        cases, controls = np.arange(len(trials.best)), trials.best.copy()
        best, axes = optimised(cases, controls), np.eye(len(self._span), dtype=np.int64)[self._whole]
        steps = np.concatenate([axes, -axes])
        for _ in range(_MOST_STEPS if len(steps) else 0):
            tried = trials.clipped(cases, controls[cases, None] + steps).reshape(-1, len(self._span))
            found = optimised(cases.repeat(len(steps)), tried)
            rows = np.lexsort((found.cost, found.violation, cases.repeat(len(steps))))[
                :: len(steps)
            ]  # each case's best
            nearer = found.violation[rows] < best.violation[cases] * (1 - _LEAST_RELIEF)
            cheaper = (found.violation[rows] == 0) & (found.cost[rows] < best.cost[cases])
            won = (nearer | cheaper) & (tried[rows] != controls[cases]).any(axis=1)
            cases, rows = cases[won], rows[won]
            if not len(cases):
                break
            controls[cases], best.violation[cases], best.cost[cases] = (
                tried[rows],
                found.violation[rows],
                found.cost[rows],
            )
            best.settings.put(cases, found.settings.take(rows))
        return controls, best

"""Finding the best controls for given equipment, for many plans and levels at once."""

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.controls.continuous import NEARLY_KEPT, Continuous, Dispatched
from planner.search.controls.ladder import climb
from planner.search.controls.pattern import pattern_search
from planner.search.controls.rounding import corners
from planner.search.controls.trials import Trials
from planner.search.encoding import Choices, Encoding
from planner.search.evaluator import Evaluator

_MAX_REMEMBERED = 200_000
_MAX_CELLS = 30_000  # cases times controls squared, in one search
_COARSE, _FINE = 0.25, 0.003  # first steps, as shares of a control's range
_MOST_STEPS = 16


class Redispatcher:
    """Without `thorough` it changes one control at a time, as the paper does, and can stick at a binding limit."""

    def __init__(self, encoding: Encoding, evaluator: Evaluator, rng: np.random.Generator, *, thorough: bool) -> None:
        self._encoding, self._evaluator, self._rng, self._thorough = encoding, evaluator, rng, thorough
        self._span = (encoding.control_high - encoding.control_low).max(axis=0)
        self._whole = np.flatnonzero(self._span[: encoding.taps.stop])
        self.continuous = Continuous(encoding.problem) if self._span[encoding.taps.stop :].any() else None
        self._known: dict[int, Ints] = {}

    @property
    def has_work(self) -> bool:
        return bool(self._span.any())

    def __call__(self, batch: Genes) -> Genes:
        """The genomes with their best controls. Each level of each set of equipment is searched only once."""
        if not self.has_work or not len(batch):
            return batch
        choices = self._encoding.split(batch)
        return self._encoding.join(choices._replace(controls=self._controls(choices)))

    def unlimited(self, genes: Genes) -> Ints:
        """`[level, control]`: the genome's own taps and steps, with generators run as if there were no limits."""
        controls = self._encoding.split(genes[None]).controls[0]
        if not self.continuous:
            return controls
        free = self.continuous(self._encoding.whole(genes), settled=np.inf, limited=False).operation
        return corners(self._encoding, controls, free, self._rng)[:, 0]

    def knows(self, batch: Genes) -> np.ndarray:
        """For each genome, whether all its levels have been searched."""
        keys = self._evaluator.equipment_keys(self._encoding.split(batch)).tolist()
        return np.array([all(key in self._known for key in levels) for levels in keys], bool)

    def _controls(self, choices: Choices) -> Ints:
        if len(self._known) > _MAX_REMEMBERED:
            self._known.clear()
        keys = self._evaluator.equipment_keys(choices).ravel().tolist()
        new = list({key: place for place, key in enumerate(keys) if key not in self._known}.values())
        chunk = max(1, _MAX_CELLS // len(self._span) ** 2)
        for places in (new[start : start + chunk] for start in range(0, len(new), chunk)):
            found = self._search(choices, *np.divmod(places, choices.controls.shape[1]))
            self._known.update(zip((keys[place] for place in places), found, strict=True))
        return np.array([self._known[key] for key in keys]).reshape(choices.controls.shape)

    def _search(self, choices: Choices, plan: Ints, level: Ints) -> Ints:
        trials, cases = (
            Trials(self._encoding, choices, plan, level, choices.controls[plan, level]),
            np.arange(len(plan)),
        )
        if not self._thorough:
            pattern_search(trials, cases, self._span, _COARSE, None)
            return trials.best
        if len(self._whole):
            climb(trials, self._span, self._encoding.problem.negligible)
        if self.continuous:
            controls, found = self._stepped(self.continuous, trials)
            tried = trials.clipped(cases, corners(self._encoding, controls, found.operation, self._rng))
            trials(cases, tried)
            cases = cases[(trials.violation > 0) & (found.violation == 0)]
        pattern_search(trials, cases, self._span, _FINE, self._rng)
        return trials.best

    def _stepped(self, continuous: Continuous, trials: Trials) -> tuple[Ints, Dispatched]:
        """Move a tap or an installed bank by one position while that gains, with the best dispatch for each try."""

        def dispatched(cases: Ints, controls: Ints) -> Dispatched:
            found = continuous(trials.operation(cases, controls))
            return found._replace(violation=np.where(found.violation < NEARLY_KEPT, 0, found.violation))

        cases, controls = np.arange(len(trials.best)), trials.best.copy()
        best, axes = dispatched(cases, controls), np.eye(len(self._span), dtype=np.int64)[self._whole]
        for _ in range(_MOST_STEPS if len(axes) else 0):
            tried = trials.clipped(cases, controls[cases, None] + np.concatenate([axes, -axes]))
            found = dispatched(cases.repeat(2 * len(axes)), tried := tried.reshape(-1, len(self._span)))
            rows = np.lexsort((found.cost, found.violation, cases.repeat(2 * len(axes))))[:: 2 * len(axes)]
            nearer = found.violation[rows] < best.violation[cases] * (1 - 1e-3)
            cheaper = (found.violation[rows] == 0) & (found.cost[rows] < best.cost[cases])
            won = (nearer | cheaper) & (tried[rows] != controls[cases]).any(axis=1)
            cases, rows = cases[won], rows[won]
            if not len(cases):
                break
            for kept, new in zip(
                (controls, *best.operation, *best[1:]), (tried, *found.operation, *found[1:]), strict=True
            ):
                kept[cases] = new[rows]
        return controls, best

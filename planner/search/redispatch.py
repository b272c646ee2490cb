"""Finding the best controls for given equipment, for many plans and levels at once."""

import numpy as np

from ga.individual import Genes
from network.table import Ints
from planner.search.encoding import Choices, Encoding
from planner.search.evaluator import Evaluator
from planner.search.ladder import climb
from planner.search.pattern import pattern_search
from planner.search.trials import Trials

_MAX_REMEMBERED = 200_000
_MAX_CELLS = 30_000  # cases times controls squared, in one search
_COARSE, _FINE = 0.25, 0.003  # first steps, as shares of a control's range


class Redispatcher:
    """Without `thorough` it changes one control at a time, as the paper does, and can stick at a binding limit."""

    def __init__(self, encoding: Encoding, evaluator: Evaluator, rng: np.random.Generator, *, thorough: bool) -> None:
        self._encoding, self._evaluator, self._rng, self._thorough = encoding, evaluator, rng, thorough
        self._span = (encoding.control_high - encoding.control_low).max(axis=0)
        self._known: dict[int, Ints] = {}  # the best controls, and the cheapest regardless of limits

    @property
    def has_work(self) -> bool:
        return bool(self._span.any())

    def __call__(self, batch: Genes) -> Genes:
        """The genomes with their best controls. Each level of each set of equipment is searched only once."""
        if not self.has_work or not len(batch):
            return batch
        choices = self._encoding.split(batch)
        return self._encoding.join(choices._replace(controls=self._controls(choices)[:, :, 0]))

    def unlimited(self, genes: Genes) -> Ints:
        """`[level, control]`: the genome's own taps and steps, with generators run as if there were no limits."""
        choices, whole = self._encoding.split(genes[None]), self._encoding.taps.stop
        return np.hstack([choices.controls[0, :, :whole], self._controls(choices)[0, :, 1, whole:]])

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
        return np.array([self._known[key] for key in keys]).reshape(*choices.controls.shape[:2], 2, -1)

    def _search(self, choices: Choices, plan: Ints, level: Ints) -> Ints:
        encoding = self._encoding
        trials = Trials(encoding, choices, plan, level, choices.controls[plan, level])
        if self._thorough:
            cheapest, violation = climb(trials, self._span, encoding.problem.negligible)
            unsettled = np.flatnonzero((violation > 0) | (encoding.taps.stop > 1))
            pattern_search(trials, unsettled, self._span, _FINE, self._rng)
        else:
            pattern_search(trials, np.arange(len(plan)), self._span, _COARSE, None)
            cheapest = trials.best
        return np.stack([trials.best, cheapest], axis=1)

"""Finding the best controls for given equipment: a pattern search on the genes, for many plans and levels at once."""

import numpy as np

from ga.individual import Genes
from network.table import Floats, Ints
from planner.search.encoding import Choices, Encoding
from planner.search.evaluator import Evaluator

_MAX_ROUNDS = 60
_FIRST_STEP = 0.25  # of a control's range
_MAX_REMEMBERED = 200_000
_MAX_CELLS = 2_000_000  # cases times columns in one batch


class Redispatcher:
    """With `oblique`, it also moves several controls at once, which lets it follow a binding limit."""

    def __init__(self, encoding: Encoding, evaluator: Evaluator, rng: np.random.Generator, *, oblique: bool) -> None:
        self._encoding, self._evaluator, self._rng, self._oblique = encoding, evaluator, rng, oblique
        self._span = (encoding.control_high - encoding.control_low).max(axis=0)
        self._free = np.flatnonzero(self._span)
        self._best: dict[int, Ints] = {}

    @property
    def has_work(self) -> bool:
        return len(self._free) > 0

    @property
    def flows_per_level(self) -> int:
        """Roughly."""
        return 20 * len(self._directions())

    def __call__(self, batch: Genes) -> Genes:
        """Each level of each set of equipment is searched once. Later, the better of that and its own is kept."""
        if not self.has_work or not len(batch):
            return batch
        if len(self._best) > _MAX_REMEMBERED:
            self._best.clear()
        choices = self._encoding.split(batch)
        keys, first, copies = np.unique(self._evaluator.equipment_keys(choices), return_index=True, return_inverse=True)
        plan, level = np.divmod(first, choices.controls.shape[1])
        controls, listed = choices.controls[plan, level], keys.tolist()
        known = np.array([key in self._best for key in listed])
        if known.any():
            pairs = np.stack([[self._best[key] for key in keys[known].tolist()], controls[known]], axis=1)
            controls[known] = self._best_of(choices, plan[known], level[known], pairs, limited=True)[0]
        controls[~known] = self._search(choices, plan[~known], level[~known], controls[~known], limited=True)
        self._best.update(zip(listed, controls, strict=True))
        return self._encoding.join(choices._replace(controls=controls[copies].reshape(choices.controls.shape)))

    def unlimited(self, genes: Genes) -> Genes:
        """The genome with its generators run as if the network had no limits."""
        choices, levels = self._encoding.split(genes[None]), np.arange(self._encoding.problem.level_count)
        controls = self._search(choices, np.zeros_like(levels), levels, choices.controls[0], limited=False)
        return self._encoding.join(choices._replace(controls=controls[None]))[0]

    def _search(self, choices: Choices, plan: Ints, level: Ints, controls: Ints, *, limited: bool) -> Ints:
        encoding, span = self._encoding, self._span.copy()
        if not limited:
            span[: encoding.taps.stop] = 0
        controls, step, going = controls.copy(), np.full(len(plan), _FIRST_STEP), np.arange(len(plan))
        last = np.zeros_like(controls)
        for _ in range(_MAX_ROUNDS if span.any() else 0):
            if not len(going):
                break
            reach = np.maximum(step[going, None] * span, span > 0)
            moves = np.rint(reach[:, None] * self._directions()).astype(np.int64)
            if self._oblique:  # Going on in the last direction, with each variation, speeds up a zigzag.
                moves[:, -len(self._free) :] += last[going, None]
            tried = controls[going, None] + moves
            tried = np.clip(tried, encoding.control_low[level[going], None], encoding.control_high[level[going], None])
            best, moved = self._best_of(choices, plan[going], level[going], tried, limited=limited)
            last[going], controls[going] = best - controls[going], best
            finest = step[going] * span.max() <= 1
            step[going[~moved]] /= 3
            going = going[moved | ~finest]
        return controls

    def _directions(self) -> Floats:
        """Staying, then a step each way in each control, then some random oblique ones."""
        axes = np.eye(len(self._span))[self._free]
        directions = [np.zeros((1, len(self._span))), axes, -axes]
        if self._oblique and len(self._free) > 1:
            shape = (3 * len(self._free) + 3, len(self._free))
            chosen = self._rng.random(shape).argsort(axis=1) < self._rng.integers(2, 5, (shape[0], 1))
            directions.append((self._rng.uniform(-1.5, 1.5, shape) * chosen) @ axes)
        return np.concatenate(directions)

    def _best_of(
        self, choices: Choices, plan: Ints, level: Ints, tried: Ints, *, limited: bool
    ) -> tuple[Ints, np.ndarray]:
        """The best of each `[case, try, control]`, and whether it is another than the first."""
        problem, (count, tries, width) = self._encoding.problem, tried.shape
        winners = np.empty(count, np.int64)
        chunk = max(1, _MAX_CELLS // (tries * (width + self._encoding.slots)))
        for part in (slice(start, start + chunk) for start in range(0, count, chunk)):
            levels = level[part].repeat(tries)
            cases = self._encoding.operation(choices, plan[part].repeat(tries), levels, tried[part].reshape(-1, width))
            outcome = problem.solve(cases)
            cost, violation = (
                problem.separable_cost(levels, outcome).reshape(-1, tries),
                outcome.violation.reshape(-1, tries),
            )
            if limited:
                cost = np.where(violation == violation.min(axis=1, keepdims=True), cost, np.inf)
            winners[part] = cost.argmin(axis=1)
        return tried[np.arange(count), winners], winners > 0

"""A pattern search on the controls."""

import numpy as np

from network.arrays import Floats, Ints
from planner.search.controls.trials import ControlTrials

_MAX_ROUNDS = 60
_SHRINK = 3  # a step's divisor after a round without gain
_FEWEST_MOVED, _MOST_MOVED = 2, 4  # controls in an oblique direction
_OBLIQUE_REACH = 1.8  # steps


def pattern_search(
    trials: ControlTrials, cases: Ints, span: Ints, step: float, rng: np.random.Generator | None
) -> None:
    """Start with a `step` of each control's `span`, and shrink it on failure.

    With `rng`, several controls also move at once, which lets the search follow a binding limit.
    """
    axes, steps = np.eye(len(span))[span > 0], np.full(len(cases), step)
    last = np.zeros((len(cases), len(span)), np.int64)
    for _ in range(_MAX_ROUNDS):
        if not len(cases):
            return
        before, reach = trials.best[cases], np.maximum(steps[:, None] * span, span > 0)
        moves = np.rint(reach[:, None] * _directions(axes, rng)).astype(np.int64)
        if rng and len(axes) > 1:  # Going on in the last direction, with a variation, speeds up a zigzag.
            moves[:, -len(axes) :] += last[:, None]
        tried = trials.clipped(cases, before[:, None] + moves)
        wanted = (tried != before[:, None]).any(axis=2)
        wanted[:, 0] = np.isinf(trials.violation[cases])
        trials(cases, tried, wanted)
        last = trials.best[cases] - before
        moved = last.any(axis=1)
        going = moved | (steps * span.max() > 1)
        cases, steps, last = cases[going], np.where(moved, steps, steps / _SHRINK)[going], last[going]


def _directions(axes: Floats, rng: np.random.Generator | None) -> Floats:
    """Staying, then a step each way in each control, then some random oblique ones."""
    directions = [0 * axes[:1], axes, -axes]
    if rng and len(axes) > 1:
        shape = (4 * len(axes) + 8, len(axes))
        chosen = rng.random(shape).argsort(axis=1) < rng.integers(_FEWEST_MOVED, _MOST_MOVED + 1, (shape[0], 1))
        directions.append((rng.uniform(-_OBLIQUE_REACH, _OBLIQUE_REACH, shape) * chosen) @ axes)
    return np.concatenate(directions)

"""Finding the controls' best values by pricing the violation.

A search that keeps to feasible points sticks wherever it first meets a limit. This one first finds the cheapest
controls regardless of limits, then raises a price on the violation until it is gone, so that each limit is met at the
least cost. Each round tries a ladder of steps in every control alone, and then adds up the best step of each.
"""

import numpy as np

from network.arrays import Floats, Ints
from planner.search.controls.trials import Trials

_RUNG = 2.6  # over the one below it
_MAX_ROUNDS, _PRICED_ROUNDS = 12, 3
_PRICES = np.linspace(-0.02, 1.02, 40)  # from the least ratio of cost to relief to the greatest, in logarithms
_AIMS = np.array([0.6, 0.3, 0.1, 0, -0.1, -0.4])  # shares of the violation to be left
_DAMPING = np.array([1, 0.5, 0.25])  # Controls that do the same job overshoot when each takes its own best step.


def climb(trials: Trials, span: Ints, negligible: float) -> None:
    """Improve `trials.best`."""
    count, free = len(trials.best), np.flatnonzero(span)
    cases, here, priced = np.arange(count), trials.best.copy(), np.zeros(count, np.int64)
    rungs = np.unique(np.rint(_RUNG ** np.arange(np.log(span.max()) / np.log(_RUNG) + 1))).astype(np.int64)
    axes = np.eye(len(span), dtype=np.int64)[free]
    for _ in range(_MAX_ROUNDS):
        rows = np.arange(len(cases))
        steps, alone, violations, costs = _each_alone(trials, cases, here, axes, rungs)
        violation, cost = violations[:, 0, 0], costs[:, 0, 0]
        moves = _combined(steps, violations - violation[:, None, None], costs - cost[:, None, None], violation) @ axes
        together = here[:, None] + moves
        scores = trials(cases, together, abs(moves).sum(axis=2) > 0)
        tried = np.concatenate([alone, together], axis=1)
        violations, costs = (
            np.hstack([a.reshape(len(rows), -1), b]) for a, b in zip((violations, costs), scores, strict=True)
        )

        at = rows, costs.argmin(axis=1)
        falling = (priced == 0) & (costs[at] < cost - negligible)
        # The next start stays outside the limits, where the violation has a slope.
        aimed = violations[:, -len(_AIMS) :]
        aimed = np.where((aimed > 0) & (aimed < violation[:, None]), aimed, np.inf)
        priced += ~falling
        going = falling | (np.isfinite(aimed).any(axis=1) & (priced < _PRICED_ROUNDS))
        here = tried[rows, np.where(falling, at[1], aimed.argmin(axis=1) - len(_AIMS))][going]
        cases, priced = cases[going], priced[going]
        if not len(cases):
            break


def _each_alone(trials: Trials, cases: Ints, here: Ints, axes: Ints, rungs: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """`[case, control, step]` steps, violations and costs, with no step first; and the controls that were tried."""
    room_down, room_up = ((bound[cases] - here) @ axes.T for bound in (trials.low, trials.high))
    steps = np.minimum(np.maximum(np.concatenate([[0], rungs, -rungs]), room_down[..., None]), room_up[..., None])
    wanted = (steps != 0) & (steps != np.roll(steps, 1, axis=2))
    wanted[:, 0, 0] = True
    tried = (here[:, None, None] + steps[..., None] * axes[:, None]).reshape(len(cases), -1, here.shape[1])
    violations, costs = (scores.reshape(steps.shape) for scores in trials(cases, tried, wanted.reshape(len(cases), -1)))
    violations[:, :, 0], costs[:, :, 0] = violations[:, :1, 0], costs[:, :1, 0]
    return steps, tried, violations, costs


def _combined(steps: Ints, worse: Floats, dearer: Floats, violation: Floats) -> Ints:
    """`[case, try, control]` moves: the cheapest, damped more and more; then those that aim at less violation."""
    case, control = np.ogrid[: steps.shape[0], : steps.shape[1]]
    cheapest = steps[case, control, dearer.argmin(axis=2)]
    moves = np.zeros((len(steps), len(_DAMPING) + len(_AIMS), steps.shape[1]), np.int64)
    moves[:, : len(_DAMPING)] = np.rint(cheapest[:, None] * _DAMPING[:, None])
    if len(out := np.flatnonzero(violation)):
        steps, worse, dearer = steps[out], worse[out], dearer[out]
        trades = (worse < 0) & (dearer > 0)
        ratio = np.log(np.where(trades, dearer, 1) / np.where(trades, -worse, 1))
        high = np.where(trades, ratio, -60).max(axis=(1, 2)) + 1
        low = np.minimum(np.where(trades, ratio, 60).min(axis=(1, 2)), high - 2)
        price = np.exp(low[:, None] + (high - low)[:, None] * _PRICES)
        case, control = case[: len(out), :, None], control[:, None]
        chosen = (dearer[:, None] + price[..., None, None] * worse[:, None]).argmin(axis=3)  # [case, price, control]
        left = 1 + worse[case, control, chosen].sum(axis=2) / violation[out, None]
        first = np.minimum((left[:, None] > _AIMS[:, None] + 1e-12).sum(axis=2), len(_PRICES) - 1)
        moves[out, len(_DAMPING) :] = steps[case, control, chosen[case[:, 0], first]]
    return moves

"""Finding the controls' best values by a penalty on the violation.

A search that keeps to feasible points sticks wherever it first meets a limit. This one first finds the cheapest
controls regardless of limits, then raises a penalty on the violation until it is gone, so that each limit is met at the
least cost. Each round tries steps of many lengths in every control alone, and then adds up the best step of each.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from planner.search.controls.trials import ControlTrials

_STEP_RATIO = 2.6  # of a step's length to the next shorter one's
_MAX_ROUNDS, _PENALISED_ROUNDS = 12, 3
_PENALTIES = np.linspace(-0.02, 1.02, 40)  # from the least ratio of cost to relief to the greatest, in logarithms
_LOG_BOUND = 60  # beyond the logarithm of any such ratio
_AIMS = np.array([0.6, 0.3, 0.1, 0, -0.1, -0.4])  # shares of the violation to be left
_DAMPING = np.array([1, 0.5, 0.25])  # Controls that do the same job overshoot when each takes its own best step.


class _SingleSteps(NamedTuple):
    """Each control moved alone. The first step of each is none."""

    steps: Ints  # [case, free control, step]
    violation: Floats  # the same shape
    cost: Floats
    controls: Ints  # [case, try, control]: all that was tried


def penalty_search(trials: ControlTrials, span: Ints, negligible: float) -> None:
    """Improve `trials.best`. `span` is each control's range, and a gain in cost up to `negligible` is none."""
    cases, here = np.arange(len(trials.best)), trials.best.copy()
    penalised_rounds = np.zeros(len(cases), np.int64)
    exponents = np.arange(np.log(span.max()) / np.log(_STEP_RATIO) + 1)
    lengths = np.unique(np.rint(_STEP_RATIO**exponents)).astype(np.int64)
    axes = np.eye(len(span), dtype=np.int64)[np.flatnonzero(span)]
    for _ in range(_MAX_ROUNDS):
        rows, alone = np.arange(len(cases)), _each_alone(trials, cases, here, axes, lengths)
        violation, cost = alone.violation[:, 0, 0], alone.cost[:, 0, 0]
        worse, dearer = alone.violation - violation[:, None, None], alone.cost - cost[:, None, None]
        moves = _combined(alone.steps, worse, dearer, violation) @ axes
        together = here[:, None] + moves
        scores = trials(cases, together, abs(moves).sum(axis=2) > 0)
        tried = np.concatenate([alone.controls, together], axis=1)
        costs = np.hstack([alone.cost.reshape(len(rows), -1), scores.cost])

        cheapest = costs.argmin(axis=1)
        falling = (penalised_rounds == 0) & (costs[rows, cheapest] < cost - negligible)
        # The next start stays outside the limits, where the violation has a slope.
        aimed = scores.violation[:, -len(_AIMS) :]
        aimed = np.where((aimed > 0) & (aimed < violation[:, None]), aimed, np.inf)
        penalised_rounds += ~falling
        going = falling | (np.isfinite(aimed).any(axis=1) & (penalised_rounds < _PENALISED_ROUNDS))
        here = tried[rows, np.where(falling, cheapest, aimed.argmin(axis=1) - len(_AIMS))][going]
        cases, penalised_rounds = cases[going], penalised_rounds[going]
        if not len(cases):
            break


def _each_alone(trials: ControlTrials, cases: Ints, here: Ints, axes: Ints, lengths: Ints) -> _SingleSteps:
    room_down, room_up = ((bound[cases] - here) @ axes.T for bound in (trials.low, trials.high))
    steps = np.minimum(np.maximum(np.concatenate([[0], lengths, -lengths]), room_down[..., None]), room_up[..., None])
    wanted = (steps != 0) & (steps != np.roll(steps, 1, axis=2))
    wanted[:, 0, 0] = True
    tried = (here[:, None, None] + steps[..., None] * axes[:, None]).reshape(len(cases), -1, here.shape[1])
    violations, costs = (scores.reshape(steps.shape) for scores in trials(cases, tried, wanted.reshape(len(cases), -1)))
    violations[:, :, 0], costs[:, :, 0] = violations[:, :1, 0], costs[:, :1, 0]
    return _SingleSteps(steps, violations, costs, tried)


def _combined(steps: Ints, worse: Floats, dearer: Floats, violation: Floats) -> Ints:
    """`[case, try, free control]` moves: the cheapest, damped more and more; then those that aim at less violation.

    Under a penalty λ each control takes the step of least `dearer + λ worse`, as if their effects added up. For each
    aim, λ is the least at which they would leave no more than that share of the `violation`.
    """
    case, control = np.ogrid[: steps.shape[0], : steps.shape[1]]
    cheapest = steps[case, control, dearer.argmin(axis=2)]
    moves = np.zeros((len(steps), len(_DAMPING) + len(_AIMS), steps.shape[1]), np.int64)
    moves[:, : len(_DAMPING)] = np.rint(cheapest[:, None] * _DAMPING[:, None])
    if len(outside := np.flatnonzero(violation)):
        steps, worse, dearer = steps[outside], worse[outside], dearer[outside]
        trades = (worse < 0) & (dearer > 0)
        ratio = np.log(np.where(trades, dearer, 1) / np.where(trades, -worse, 1))
        high = np.where(trades, ratio, -_LOG_BOUND).max(axis=(1, 2)) + 1
        low = np.minimum(np.where(trades, ratio, _LOG_BOUND).min(axis=(1, 2)), high - 2)
        penalty = np.exp(low[:, None] + (high - low)[:, None] * _PENALTIES)
        case, control = case[: len(outside), :, None], control[:, None]
        chosen = (dearer[:, None] + penalty[..., None, None] * worse[:, None]).argmin(
            axis=3
        )  # [case, penalty, control]
        left = 1 + worse[case, control, chosen].sum(axis=2) / violation[outside, None]
        first = np.minimum((left[:, None] > _AIMS[:, None] + 1e-12).sum(axis=2), len(_PENALTIES) - 1)
        moves[outside, len(_DAMPING) :] = steps[case, control, chosen[case[:, 0], first]]
    return moves

"""The cheapest of many plans, by trying them all on the evaluation."""

import math
from contextlib import suppress
from unittest import mock

from network.errors import InputError
from planner.evaluation import evaluate
from results.records.plan import Plan


def least_cost_of(study, plans):
    """Infinite if none is feasible. Plans that are alike at a level share that level's power flow."""
    least, solved, solve = math.inf, {}, evaluate.evaluate_level

    def once(built, operation, index):
        if (key := (index, repr(_at_level(entries, index)))) not in solved:
            solved[key] = solve(built, operation, index)
        return solved[key]

    with mock.patch.object(evaluate, "evaluate_level", once):
        for plan in map(Plan.model_validate, plans):
            entries = plan.model_dump(exclude_defaults=True)
            with suppress(InputError):  # The catalogue cannot build it.
                evaluation = evaluate.evaluate_plan(study, plan)
                least = min(least, evaluation.total_cost) if evaluation.feasible else least
    return least


def _at_level(entries, index):
    def at(value):
        return value[index] if isinstance(value, tuple | list) and len(value) > 1 else value

    return {kind: [{key: at(value) for key, value in one.items()} for one in own] for kind, own in entries.items()}

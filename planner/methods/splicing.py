"""The best of several ways to run the same equipment, taken level by level."""

import math
from collections.abc import Sequence

import numpy as np

from planner.evaluation.evaluate import evaluate_plan
from planner.methods.variants import LIFTED, can_be_lifted
from results.records.evaluation import DECISIONS, Evaluation
from results.records.plan import Plan
from scenarios.study.study import Study


def broken_limits(evaluation: Evaluation) -> list[set[str]]:
    """For each level."""
    found: dict[str | None, set[str]] = {}
    for violation in evaluation.violations:
        found.setdefault(violation.level, set()).add(violation.limit)
    return [found.get(state.name, set()) for state in evaluation.levels]


def best_of(study: Study, ways: Sequence[Evaluation]) -> Evaluation:
    """At each level, the way that breaks the fewest limits, and of those the cheapest. Of equals, the first."""
    faults = np.array([_faults(way) for way in ways])  # [way, level]
    costs = np.where(faults == faults.min(axis=0), _level_costs(study, ways), np.inf)
    chosen = np.lexsort((costs, faults), axis=0)[0].tolist()
    if len(set(chosen)) > 1:
        # A demand charge ties the levels together, so the splice has to beat each whole way.
        ways = [*ways, evaluate_plan(study, _spliced([way.plan for way in ways], chosen))]
    return min(ways, key=lambda way: (sum(_faults(way)), math.inf if way.total_cost is None else way.total_cost))


def _faults(way: Evaluation) -> list[int]:
    """What cannot be lifted, such as a machine's rating or convergence, outweighs all that can."""
    return [sum(1 if can_be_lifted(limit) else len(LIFTED) + 1 for limit in own) for own in broken_limits(way)]


def _level_costs(study: Study, ways: Sequence[Evaluation]) -> np.ndarray:
    """`[way, level]`, for one year. The demand charge falls on the level where the first way has each year's peak."""

    def each(field: str) -> np.ndarray:
        return np.array([[getattr(state, field) or 0 for state in way.levels] for way in ways], float)

    economics = study.spec.economics
    paid_kw = economics.paid(loss=each("loss_kw"), supply=each("substation_kw"))
    by_year = paid_kw[0].reshape(len(economics.present_worth), -1)
    at_peak = (by_year == by_year.max(axis=1, keepdims=True)).ravel()
    return each("energy_cost") + each("generation_cost") + economics.demand_charge_per_kw * at_peak * paid_kw.clip(0)


def _spliced(plans: Sequence[Plan], chosen: Sequence[int]) -> Plan:
    """The plans buy nothing, and list the same devices in order. `chosen` has one of their places for each level."""
    scheduled = {key: schema for key, schema in DECISIONS.items() if schema.by_level}
    entries: dict[str, list[dict[str, object]]] = {key: [] for key in scheduled}
    for key, schema in scheduled.items():
        fields = [field for field in schema.by_level if field in schema.decided.model_fields]
        for device in zip(*(getattr(plan, key) for plan in plans), strict=True):
            values = {
                field: [getattr(device[place], field)[level] for level, place in enumerate(chosen)] for field in fields
            }
            entries[key].append({**dict(device[0]), **values})
    return Plan.model_validate(entries)

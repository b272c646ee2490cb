"""Adding up a plan's equipment and levels."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from network.errors import InputError
from planner.decisions.normalising import Normaliser
from planner.decisions.registry import kinds_of, operation, with_entries
from planner.evaluation.costs import present_costs, total_cost
from planner.evaluation.level import evaluate_level
from planner.evaluation.schedules import rescheduled
from planner.evaluation.suitability import check_network
from results.records.built import as_built
from results.records.evaluation import Costs, Evaluation, LevelState, Violation
from results.records.plan import Plan
from results.wording import listed
from scenarios.study.limits import ROUNDING
from scenarios.study.study import Study


def evaluate_plan(study: Study, plan: Plan, origin: str = "plan") -> Evaluation:
    """By a power flow of each level, with the plan installed in the network.

    Raises `InputError` if the plan cannot be built or priced, but not if it merely breaks limits.
    """
    check_network(study)
    plan, notes = normalised(study, plan, origin)
    study = _built(study, plan, origin)
    assessed = {kind.key: kind.assess(plan, origin) for kind in kinds_of(study)}
    investment = math.fsum(cost for own in assessed.values() for cost in own.costs)
    running = operation(study, plan)
    levels = [evaluate_level(study, running, index) for index in range(len(study.levels))]
    states = [level.state for level in levels]
    violations = [
        *(violation for level in levels for violation in level.violations),
        *(violation for own in assessed.values() for violation in own.violations),
        *_budget_violations(study, investment),
    ]
    costs = _costs(study, states, investment) if all(state.converged for state in states) else None
    loss_mwh = sum(state.hours * (state.loss_kw or 0) for state in states) / 1e3
    figures: dict[str, object] = {
        "feasible": not violations,
        "total_cost": total_cost(investment, costs),
        "investment": investment,
        "costs": costs,
        "yearly_loss_mwh": loss_mwh / len(costs.yearly) if costs else None,
        "mean_tan_phi": _mean_tan_phi(states) if costs else None,
        "controllers": list(plan.controllers),
        "levels": states,
        "violations": violations,
        "existing_violations": [violation for level in levels for violation in level.existing_violations],
        "warnings": [*notes, *(warning for own in assessed.values() for warning in own.warnings), *hunting(states)],
    }
    for key, own in assessed.items():
        figures |= {key: own.entries, **own.beside}
    return Evaluation.model_validate(figures)


def normalised(study: Study, plan: Plan, origin: str = "plan") -> tuple[Plan, list[str]]:
    """With an entry for all that the study lets it set, and a value for each level; and notes on what it lacked."""
    normaliser = Normaliser(study, plan.controllers)
    for kind in kinds_of(study.today):
        plan = kind.located(plan, normaliser)
    if normaliser.buildable:
        plan = with_entries(_built(study, plan, origin), plan, lambda kind: kind.normalised(plan, normaliser))
        normaliser.refuse_other_controllers()
    if normaliser.faults:
        raise InputError(*(f"{origin}: {fault}" for fault in normaliser.faults))
    return rescheduled(study, plan, normaliser.unscheduled) if normaliser.unscheduled else plan, normaliser.notes


def _built(study: Study, plan: Plan, origin: str) -> Study:
    try:
        built = as_built(study, plan)
    except LookupError as error:
        raise InputError(f"{origin}: {error}") from None
    if built is not study.today:
        check_network(built)
    return built


def hunting(states: Sequence[LevelState], case: str = "") -> Iterator[str]:
    if restless := [state.name for state in states if state.by_phase and not state.by_phase.settled]:
        yield (
            f"{case}the feeder's own controls never come to rest at {listed(restless, 3)}, so the figures there are"
            " those of one of the states that they hunt between; widen a dead band in the script"
        )


def _budget_violations(study: Study, investment: float) -> Iterator[Violation]:
    if (budget := study.spec.economics.budget) is not None and investment > budget * (1 + ROUNDING):
        says = f"{investment:,.2f} is {investment - budget:,.2f} above the budget ({budget:,.2f})"
        yield Violation.of("budget", "investment", investment, budget, says)


def _costs(study: Study, states: Sequence[LevelState], investment: float) -> Costs:
    economics = study.spec.economics

    def by_year(field: str) -> np.ndarray:
        return np.array([getattr(state, field) for state in states]).reshape(len(economics.present_worth), -1)

    return present_costs(
        economics,
        investment,
        energy=by_year("energy_cost").sum(axis=1),
        generation=by_year("generation_cost").sum(axis=1),
        peak_kw=economics.paid(loss=by_year("loss_kw"), supply=by_year("substation_kw")).max(axis=1),
    )


def _mean_tan_phi(states: Sequence[LevelState]) -> float | None:
    """Equation 3.37 of Lourenço (2012): weighted by hours."""
    weighted = [(state.hours, state.tan_phi) for state in states if state.tan_phi is not None]
    hours = sum(weight for weight, _ in weighted)
    return sum(weight * tan for weight, tan in weighted) / hours if hours else None

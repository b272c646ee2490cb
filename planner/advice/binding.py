"""The limits and bounds that hold a feasible plan back.

Equipment comes in steps, so a limit can decide a plan that stays clear of it. One binds if the plan reaches it, or if a
cheaper plan one move away breaks it and no other.
"""

from collections.abc import Iterator

import numpy as np

from network.model.phases import voltages_of
from planner.advice.neighbour import best_neighbour
from planner.decisions.kind import Reached
from planner.decisions.registry import kinds_of
from planner.evaluation.bounds import level_bounds, stated_bounds
from planner.evaluation.state import place_of
from planner.methods.variants import LIFTED, lifting
from results.records.advice import Binding, Place
from results.records.evaluation import Evaluation
from scenarios.documents.document import Document
from scenarios.study.limits import ROUNDING, Limit
from scenarios.study.study import Study

_AT_THE_LIMIT = 5e-5  # pu: a voltage this near is printed as the limit itself
_NOTABLE = 1e-6  # of a cost; about what the evaluation's tolerances are worth
_A_LITTLE = {"vm_min_pu": -0.01, "vm_max_pu": 0.01, "max_loading_percent": 5}
_ON_EQUIPMENT = ("max_voltage_step_percent", "resonance_margin")


def binding_limits(study: Study, plan: Evaluation, *, searched: bool, at_best: bool, jobs: int) -> list[Binding]:
    """Neighbours are tried only for a searched plan: one that is cheaper than a given plan says little of any limit.

    Unless the plan is `at_best` for the levels, they must also beat its best neighbour within the limits.
    """
    if not plan.feasible:
        return []
    reached = [*_limits_reached(study, plan), *(one for kind in kinds_of(study) for one in kind.bounds_reached(plan))]
    if searched and not at_best and (within := best_neighbour(study, plan, {}, jobs)).feasible:
        plan = min(plan, within, key=lambda one: one.total_cost or 0)
    cheaper = dict(_forbidden(study, plan, reached, jobs)) if searched else {}
    limits = dict.fromkeys([*(one.limit for one in reached), *cheaper])
    found = [_binding(key, [one for one in reached if one.limit == key], plan, cheaper.get(key)) for key in limits]
    found = [one.model_copy(update={"as_today": _is_as_today(study, one)}) for one in found]
    return sorted(found, key=lambda one: -(one.saving or 0))


def _binding(limit: str, reached: list[Reached], plan: Evaluation, cheaper: Evaluation | None) -> Binding:
    broken = sorted(cheaper.violations if cheaper else [], key=lambda one: -abs((one.value or 0) - (one.bound or 0)))
    spots, numeric = reached or broken, limit != "reverse_flow"
    return Binding(
        limit=limit,
        bound=spots[0].bound if numeric else None,
        reached=bool(reached),
        places=[Place(where=one.where, level=one.level) for one in spots if one.where and limit != "budget"],
        saving=(plan.total_cost or 0) - (cheaper.total_cost or 0) if cheaper else None,
        value=broken[0].value if broken and numeric else None,
    )


def _is_as_today(study: Study, one: Binding) -> bool:
    stated = [bounds for limit, bounds in stated_bounds(study).items() if limit.key == one.limit]
    return one.bound is not None and any(one.bound not in bounds for bounds in stated)


def _limits_reached(study: Study, plan: Evaluation) -> Iterator[Reached]:
    """Only stated bounds count: a place that the plan does not touch stays at today's value without holding it back."""
    network, limits, voltages = study.network, study.spec.limits.operating, voltages_of(study.network)
    stated, allowed = stated_bounds(study), level_bounds(study)
    # A substation holds its voltage whatever the plan does.
    held = np.isin(network.buses.node[voltages.bus_row], network.sources.node)
    for index, state in enumerate(plan.levels):
        vm = np.array(state.by_phase.vm_pu) if state.by_phase else np.array(state.vm_pu, float)[voltages.bus_row]
        measured = {limits.low_voltage: vm, limits.high_voltage: vm}
        measured |= {limits.loading: np.array(state.loading_percent, float)} if state.loading_percent else {}
        extremes: list[tuple[Limit, float | None, float, str]] = []
        for limit, values in measured.items():
            (bounds,) = stated[limit]
            margin = np.where(bounds == allowed[limit][index], limit.margin(values, bounds), np.nan)
            place = int(np.nan_to_num(margin, nan=np.inf).argmin())
            if not np.isnan(margin[place]) and not (limit.quantity == "voltage" and held[place]):
                extremes.append((limit, values[place], float(bounds[place]), place_of(network, limit, place)))
        for limit in limits.unbalance:
            if own := state.by_phase:
                extremes.append((limit, own.max_unbalance_percent, limit.bound, f"bus {own.max_unbalance_bus}"))
        if limits.supply:
            least = min(state.substation_kw or 0, state.substation_kvar or 0)
            extremes.append((limits.supply[0], least, limits.supply[0].bound, "the substation"))
        for limit, value, bound, where in extremes:
            if value is not None and abs(value - bound) <= _AT_THE_LIMIT * limit.base:
                yield Reached(limit.key, bound, where, state.name)
    if (budget := study.spec.economics.budget) is not None and plan.investment >= budget * (1 - ROUNDING):
        yield Reached("budget", budget)


def _forbidden(study: Study, plan: Evaluation, reached: list[Reached], jobs: int) -> Iterator[tuple[str, Evaluation]]:
    """Each limit that alone forbids a cheaper neighbour, with that neighbour."""

    def cheaper(eased: Document) -> tuple[set[str], Evaluation]:
        other = best_neighbour(study, plan, eased, jobs)
        cost = plan.total_cost or 0
        gains = other.total_cost is not None and other.total_cost < cost - _NOTABLE * abs(cost)
        return {violation.limit for violation in other.violations if gains}, other

    trials = {one.limit: one.eased for one in reached if one.eased}
    if study.spec.economics.budget is not None:
        trials["budget"] = {"economics.budget": None}
    trials |= {key: {f"limits.{key}": None} for key in _ON_EQUIPMENT if getattr(study.spec.limits, key) is not None}
    # One trial without any limit on the flow shows which of them deserve a trial of their own.
    broken, other = cheaper(lifting(study, *LIFTED))
    found = {next(iter(broken)): other} if len(broken) == 1 else {}
    trials |= {limit: lifting(study, limit) for limit in LIFTED if limit in broken - found.keys()}
    for limit, eased in trials.items():
        broken, other = cheaper(eased)
        if broken == {limit}:
            found[limit] = other
    # Without a limit, a tap runs to its end. What a little more room is worth says more.
    for limit, other in found.items():
        worst = max(abs((one.value or 0) - (one.bound or 0)) for one in other.violations)
        if limit in _A_LITTLE and not study.spec.limits.differ_by_place and worst > 2 * abs(_A_LITTLE[limit]):
            broken, near = cheaper({f"limits.{limit}": getattr(study.spec.limits, limit) + _A_LITTLE[limit]})
            other = near if broken == {limit} else other
        yield limit, other

"""Dispatching a case at each of its demands, by every method that its data allow."""

from dataclasses import replace

from network.errors import InputError, SolveError
from planner.analysis.dispatch.coordination import LossFormula, coordinate
from planner.analysis.dispatch.iteration import iterate
from planner.analysis.dispatch.operating_point import OperatingPoint, at_demand
from planner.analysis.dispatch.schedules import network_schedule, schedule_of
from planner.analysis.dispatch.simplified import why_not_simplified
from planner.extras import MissingExtra, require
from results.records.dispatch import OPF, DemandResult, DispatchResult, DispatchSchedule
from scenarios.cases.dispatch.case import DispatchMethod
from scenarios.cases.dispatch.question import DispatchQuestion


def solve_dispatch(question: DispatchQuestion) -> DispatchResult:
    """Raises `SolveError` if the chosen method fails at any demand. Another method's failure is only recorded."""
    if question.methods[0] == "simplified" and (cause := why_not_simplified(question.units)):
        raise InputError(f"{question.origin}: method: simplified does not apply: {cause}")
    demands = tuple(_at(question, demand_mw) for demand_mw in question.demands_mw)
    return DispatchResult(question.name, question.methods[0], demands, question.notes)


def _at(question: DispatchQuestion, demand_mw: float) -> DemandResult:
    if fleet := question.fleet:
        fleet = replace(fleet, network=at_demand(fleet.network, demand_mw))
        question = replace(question, fleet=fleet)
    chosen, result, points = question.methods[0], DemandResult(demand_mw, {}), {}
    for method in question.methods:
        try:
            result.schedules[method], points[method] = _schedule(question, method, demand_mw)
        except SolveError as error:
            if method == chosen:
                raise SolveError(f"{question.origin}: demand of {demand_mw:,.10g} MW: {error}") from None
            result.missing[method] = str(error)
    if fleet and (point := points[chosen]):
        try:
            require("casadi", "opf")
            from planner.analysis.dispatch.reference import opf_schedule

            classical = result.schedules[chosen]
            result.schedules[OPF] = opf_schedule(fleet, question.units, question.reactive, classical, point)
        except (MissingExtra, SolveError) as error:
            result.missing[OPF] = str(error)
    return result


def _schedule(
    question: DispatchQuestion, method: DispatchMethod, demand_mw: float
) -> tuple[DispatchSchedule, OperatingPoint | None]:
    units, fleet = question.units, question.fleet
    if fleet is None:
        losses = (
            LossFormula.none(len(units.label))
            if method == "lossless" or question.b is None
            else LossFormula(question.b)
        )
        return schedule_of(units, coordinate(units, losses, demand_mw), losses), None
    if method == "simplified" and (cause := why_not_simplified(units)):
        raise SolveError(cause)
    converged = iterate(fleet, units, method, question.reactive)
    return network_schedule(fleet, units, question.reactive, converged, with_b=method == "b-matrix"), converged.point

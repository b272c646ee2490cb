"""A study as a plan builds it: with the plan's switches, conductors and new regulators in its network."""

from functools import lru_cache

from network.model import FROM_END, TO_END
from network.model.changes import Changes
from results.records.plan import NewConductor, Plan
from scenarios.equipment.branches import end_nodes, row_of
from scenarios.equipment.new_regulators import sited
from scenarios.study.study import Study


def as_built(study: Study, plan: Plan) -> Study:
    """Of a normalised plan. It is today's study itself if the plan leaves the branches as they are.

    Raises `LookupError` if the plan does not fit the study.
    """
    if plan.open_branches is None and not plan.regulators and not plan.conductors:
        return study.today
    return _built(study.today, plan.open_branches, _sites(plan), plan.conductors)


def is_fed_alike(plan: Plan, other: Plan) -> bool:
    """Whether two normalised plans have the same topology, and have no regulator at different ends of one line."""
    ends = {(branch, bus) for branch, bus, _ in (*_sites(plan), *_sites(other))}
    return plan.open_branches == other.open_branches and len(ends) == len(dict(ends))


_Site = tuple[str, int | str, str]  # a regulator's branch, bus and unit


def _sites(plan: Plan) -> tuple[_Site, ...]:
    return tuple((one.branch, "" if one.bus is None else one.bus, one.unit or "") for one in plan.regulators)


@lru_cache(maxsize=8)  # Solvers and bounds are cached by the study's identity.
def _built(
    study: Study, opened: tuple[str, ...] | None, sites: tuple[_Site, ...], strung: tuple[NewConductor, ...]
) -> Study:
    network, units = study.network, {unit.name: unit for unit in study.regulator_catalogue}
    offered = {one.name: one.conductor for one in study.conductor_catalogue}
    changes = Changes(
        None if opened is None else tuple(row for row, label in enumerate(network.switches.label) if label in opened),
        tuple((row_of(network, one.branch), offered[one.conductor]) for one in strung),
    )
    regulators = []
    for branch, bus, unit in sites:
        row = row_of(network, branch)
        end = TO_END if end_nodes(network)[TO_END, row] == network.node_of(bus) else FROM_END
        regulators.append(sited(network, units[unit], row, end))
    return study.built(changes, regulators)

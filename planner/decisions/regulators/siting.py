"""Where a plan's new regulators stand, and which units they are."""

from network.errors import suggestion
from network.model import Network
from network.model.graph import depths
from planner.decisions.normalising import Normaliser
from results.records.built import as_built
from results.records.plan import NewRegulator, Plan
from scenarios.documents.fields import repeated
from scenarios.equipment.branches import buses_of, end_nodes, row_of
from scenarios.equipment.new_regulators import why_no_site
from scenarios.study.study import Study


def located(study: Study, plan: Plan, normaliser: Normaliser) -> tuple[NewRegulator, ...]:
    """Each with its branch's own label, its bus and its unit. The plan's open branches must have been checked."""
    if study.spec.new_regulators is None:
        normaliser.refuse_works(["regulators: the study has no [new_regulators], which would give their price"])
        return ()
    network, found, faults = as_built(study, Plan(open_branches=plan.open_branches)).network, [], []
    for number, regulator in enumerate(plan.regulators, start=1):
        try:
            found.append(_completed(study, network, regulator))
        except LookupError as error:
            faults.append(f"regulators[{number}].{error}")
    normaliser.refuse_works(faults + repeated("regulators:", (one.branch for one in found)))
    return tuple(found)


def _completed(study: Study, network: Network, given: NewRegulator) -> NewRegulator:
    """`network` has the plan's topology. Raises `LookupError` with the key and the cause."""
    try:
        row = row_of(network, given.branch)
    except LookupError as error:
        raise LookupError(f"branch: {error}") from None
    label, ends, buses = network.branches.label[row], end_nodes(network)[:, row], buses_of(network, row)
    if label in (network.open_branches or ()):
        raise LookupError(f"branch: {label} is open in this plan")
    if cause := why_no_site(network, study.controls, row):
        raise LookupError(f"branch: {cause}")
    if given.bus is not None and network.node_of(given.bus) not in ends:
        raise LookupError(f"bus: {label} joins buses {buses[0]} and {buses[1]}, and not {given.bus}")
    start, end = depths(network)[ends]
    bus = buses[int(end >= start)] if given.bus is None else given.bus
    return given.model_copy(update={"branch": label, "bus": bus, "unit": _unit(study, given.unit)})


def _unit(study: Study, name: str | None) -> str:
    known = [unit.name for unit in study.regulator_catalogue]
    if name is None and len(known) > 1:
        raise LookupError(f"unit: missing; the catalogue has {', '.join(known)}")
    if name is not None and name not in known:
        hint = suggestion(name, known) or f" (it has {', '.join(known)})"
        raise LookupError(f"unit: new_regulators.catalogue has no {name!r}{hint}")
    return name or known[0]

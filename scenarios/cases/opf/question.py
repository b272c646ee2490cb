"""An OPF case checked against its network and turned into arrays."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.faults import refuse
from network.model import UNSUPPLIED
from scenarios.cases.file import CaseSource, read_case
from scenarios.cases.fleet.model import Fleet
from scenarios.cases.fleet.reading import fleet_of
from scenarios.cases.opf.case import Controls, Objective, OpfCase, OpfLimits
from scenarios.cases.opf.offers import OfferBook, Offers

_USUAL_VM_PU = 0.9, 1.1


@dataclass(frozen=True, eq=False)
class OpfQuestion:
    name: str
    origin: str  # begins each message
    fleet: Fleet
    objective: Objective
    limits: OpfLimits
    rating: str  # what a branch's rating limits: "mva" or "current"
    fixed_p_mw: Floats  # for each machine; NaN where it is free
    fixed_vm_pu: Floats  # for each node
    vm_min_pu: Floats  # infinite at fixed nodes and at nodes without a bus
    vm_max_pu: Floats
    shedding: Offers
    series: Offers
    capacitors: Offers
    reactors: Offers
    notes: tuple[str, ...]


def load_opf(source: CaseSource) -> OpfQuestion:
    """From a case file, a bundled example, or a network file with costs, whose fuel cost is then minimised."""
    case, path, network_path, notes = read_case(OpfCase, "opf", source)
    fleet = fleet_of(case.network, network_path).with_costs(case.costs, path)
    return _question(case, fleet, path, [*notes, *fleet.network.notes])


def _question(case: OpfCase, fleet: Fleet, origin: Path, notes: list[str]) -> OpfQuestion:
    refuse(origin, fleet.faults())
    network, objective, limits, controls = fleet.network, case.objective, case.limits, case.controls
    if objective.fuel and not (fleet.p_costs or fleet.q_costs):
        raise InputError(f"{origin}: costs: no machine has one; give costs, or another objective, in a case file")
    if objective.fuel and (free := [label for label in network.sources.label if label not in fleet.p_costs]):
        notes.append(f"{', '.join(free)}: has no cost, so its power is free")
    notes += fleet.tied_substations()
    if limits.branches == "none":
        unrated = np.full(len(network.branches), np.inf)
        network = replace(network, branches=replace(network.branches, max_i_from=unrated, max_i_to=unrated))
        fleet = replace(fleet, network=network)
    moving = objective.fuel if controls.active_power is None else controls.active_power
    # Without costs nothing marks a generator as one to move, so a request to move them means all.
    movable = fleet.movable if fleet.p_costs or fleet.movable else frozenset(fleet.labels)
    fixed = [not (moving and label in movable) for label in network.generators.label]
    fixed_p_mw = np.r_[np.full(len(network.sources), np.nan), np.where(fixed, network.generators.p_mw, np.nan)]
    fixed_vm_pu = _fixed_voltages(fleet, controls)
    lower, upper = _voltage_limits(fleet, limits, np.isnan(fixed_vm_pu), origin, notes)
    book = OfferBook(network, objective)
    refuse(origin, book.faults)
    return OpfQuestion(
        case.name or network.name,
        str(origin),
        fleet,
        objective,
        limits,
        limits.branches or fleet.rating,
        fixed_p_mw,
        fixed_vm_pu,
        lower,
        upper,
        book.shedding,
        book.series,
        book.capacitors,
        book.reactors,
        tuple(notes),
    )


def _fixed_voltages(fleet: Fleet, controls: Controls) -> Floats:
    network = fleet.network
    fixed = np.full(network.node_count, np.nan)
    for table, free in ((network.generators, None), (network.sources, controls.source_voltage)):
        holding = np.array([label in fleet.holding if free is None else not free for label in table.label], dtype=bool)
        fixed[table.node[holding]] = table.vm_pu[holding]
    return fixed


def _voltage_limits(
    fleet: Fleet, limits: OpfLimits, free: np.ndarray, origin: object, notes: list[str]
) -> tuple[Floats, Floats]:
    network, buses = fleet.network, fleet.network.buses
    rows = np.flatnonzero((buses.node != UNSUPPLIED) & free[buses.node])
    nodes, sides = buses.node[rows], []
    for key, usual, tighter in zip(("vm_min_pu", "vm_max_pu"), _USUAL_VM_PU, (np.fmax, np.fmin), strict=True):
        side = np.full(network.node_count, np.nan)
        tighter.at(side, nodes, getattr(limits, key) or getattr(buses, key)[rows])
        if (unstated := nodes[~np.isfinite(side[nodes])]).size:
            side[unstated] = usual
            notes.append(f"{key}: not given for {len(unstated)} of the buses, so {usual} is used; set limits.{key}")
        sides.append(side)
    lower, upper = sides
    crossed = rows[lower[nodes] > upper[nodes]]
    refuse(origin, [f"bus {buses.id[row]}: its lower voltage limit is above its upper" for row in crossed])
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

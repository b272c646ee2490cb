"""Plants of equal units, each with its own step-up transformer (Andrade de Oliveira, 2024, section 6.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from network.arrays import Ints
from network.errors import InputError
from network.model import Machines, Network
from network.powerflow.newton.fusion import Fusion
from planner.analysis.stability.capability import q_range

if TYPE_CHECKING:  # Every plan gets its loading margin, and need not wait for the case files' models.
    from scenarios.cases.loadability import Plant

_MachineTable = TypeVar("_MachineTable", bound=Machines)


@dataclass(frozen=True, eq=False)
class Station:
    """A plant, found in its network."""

    plant: "Plant"
    node: int
    step_up: Ints  # rows of the branches

    def p_max_mw(self, units: int) -> float:
        capability = self.plant.capability
        return units * (self.plant.p_max_mw or (capability.s_mva * capability.power_factor if capability else np.inf))

    def q_range(self, units: int, p_mw: float, vm_pu: float) -> tuple[float, float]:
        plant = self.plant
        if plant.capability:
            lowest, highest = q_range(plant.capability, p_mw / units, vm_pu)
            return units * lowest, units * highest
        return units * (plant.q_min_mvar or 0.0), units * (plant.q_max_mvar or 0.0)

    def headroom(self, units: int, p_mw: float, q_mvar: float, vm_pu: float) -> float:
        """The MW or Mvar left to these units before their nearest limit."""
        lowest, highest = self.q_range(units, p_mw, vm_pu)
        return min(self.p_max_mw(units) - p_mw, highest - q_mvar, q_mvar - lowest)


def find_stations(network: Network, plants: Sequence["Plant"], origin: object) -> tuple[Station, ...]:
    stations: list[Station] = []
    faults = []
    for number, plant in enumerate(plants, 1):
        try:
            stations.append(_station(network, plant, stations))
        except LookupError as error:
            faults.append(f"{origin}: plants[{number}]: {error}")
    if faults:
        raise InputError(*faults)
    return tuple(stations)


def _station(network: Network, plant: "Plant", others: Sequence[Station]) -> Station:
    node, branches = network.node_of(plant.bus), network.branches
    if node not in network.sources.node and node not in network.generators.node:
        raise LookupError(f"bus {plant.bus} has no generator or substation to give its voltage and output")
    if any(other.node == node for other in others):
        raise LookupError(f"bus {plant.bus} already has a plant")
    starts, ends = branches.from_node == node, branches.to_node == node
    if (ideal := np.flatnonzero((starts | ends) & Fusion(network).ideal)).size:
        raise LookupError(f"{branches.label[ideal[0]]} at bus {plant.bus} needs an impedance above zero")
    step_up = np.zeros(0, np.int64)
    if plant.step_up_bus is not None:
        far = network.node_of(plant.step_up_bus)
        step_up = np.flatnonzero((starts & (branches.to_node == far)) | (ends & (branches.from_node == far)))
        if not step_up.size:
            raise LookupError(f"no branch joins bus {plant.bus} to step_up_bus {plant.step_up_bus}")
    return Station(plant, node, step_up)


def committed(network: Network, stations: Sequence[Station], units: Sequence[int]) -> Network:
    """The network with these units' transformers, and with their limits on the plants' machines.

    The Q of a plant that has a unit to spare, or a capability curve, is left without limits.
    """
    branches, sources, generators = network.branches, network.sources, network.generators
    share = np.ones(len(branches))
    for station, count in zip(stations, units, strict=True):
        plant = station.plant
        share[station.step_up] = count / (plant.step_up_units or plant.units)
        fixed = count == plant.units and not plant.capability
        q_min, q_max = station.q_range(count, 0, 1) if fixed else (-np.inf, np.inf)
        totals = {"p_min_mw": count * plant.p_min_mw, "p_max_mw": station.p_max_mw(count)}
        totals |= {"q_min_mvar": q_min, "q_max_mvar": q_max}
        machines = np.count_nonzero(np.concatenate([sources.node, generators.node]) == station.node)
        each = {name: total / machines for name, total in totals.items()}
        sources, generators = _limited(sources, station.node, each), _limited(generators, station.node, each)
    scaled = {name: getattr(branches, name) * share for name in ("y_from", "y_to", "max_i_from", "max_i_to")}
    branches = replace(branches, z=branches.z / share, **scaled)
    return replace(network, branches=branches, sources=sources, generators=generators)


def _limited(machines: _MachineTable, node: int, limits: Mapping[str, float]) -> _MachineTable:
    here = machines.node == node
    columns: dict[str, Any] = machines.columns()
    changed: dict[str, Any] = {name: np.where(here, value, columns[name]) for name, value in limits.items()}
    return replace(machines, **changed)

"""What tuning asks of a kind of decision: for each device, settings to start from and a way to vary them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model import BranchEnd, BusId, Network
from network.model.devices import Device, Port
from network.model.graph import depths
from network.model.phases import sensing_port
from network.powerflow.interface import PowerFlow
from results.records.plan import Plan
from scenarios.documents.document import Section

Setting = TypeVar("Setting", bound=Section)
# A dead band must be wider than the device's own step, which varies with the voltage and the load.
BAND_OVER_STEP = 1.25


class Reading(NamedTuple):
    """At each level whose flow converges."""

    vm_pu: Floats
    delivered_mva: Complexes  # by the branch to the bus


class Readings:
    """What controllers would sense at the levels, with every device where the plan's schedule has it."""

    def __init__(self, solver: PowerFlow, devices: Sequence[Device], levels: int) -> None:
        self.solver, self._cases = solver, solver.cases_of(devices, np.arange(levels))
        self.levels: Ints = np.flatnonzero(solver.solve(self._cases).converged)

    def at(self, port: Port, end: BranchEnd | None = None) -> Reading:
        solver = self.solver
        nodes, ends = (
            solver.nodes_at(solver.ports([sensing_port(solver.network, port)])),
            solver.ends([end] if end else []),
        )
        flows = solver.solve(self._cases, vm_at=nodes, power_at=ends)
        return Reading(flows.vm_pu[self.levels, 0], -flows.power_mva[self.levels].sum(axis=1))

    @cached_property
    def depth(self) -> Ints:
        """Of each node, in branches from its substation."""
        return depths(self.solver.network)

    def remoteness(self, bus: BusId) -> float:
        """From 0 at a substation to 1 at the end of the longest feeder."""
        return float(self.depth[self.solver.network.node_of(bus)] / max(self.depth.max(), 1))


class Tunable(ABC, Generic[Setting]):
    """One device of a plan. Its setting is mostly a controller, in values that can be dialled in."""

    key: str  # of its kind
    name: str  # of the device
    steady: bool  # whether the plan's schedule needs no controller
    dispatched = False  # Its setting is a schedule, which is tuned only for a profile, and only by the search.

    @abstractmethod
    def starts(self) -> Sequence[Setting]:
        """Settings that follow its schedule as well as they can."""

    @abstractmethod
    def varied(self, setting: Setting, rng: np.random.Generator, scale: float) -> Setting:
        """A random change, of about that share of the useful range."""

    def found_in(self, plan: Plan) -> Setting | None:
        """Its setting in that plan, if it suits this one."""
        return cast(Setting | None, next((one for one in plan.controllers if one.device == self.name), None))

    def put(self, plan: Plan, setting: Setting) -> Plan:
        controllers = {one.device: one for one in plan.controllers} | {self.name: setting}
        return plan.model_copy(update={"controllers": tuple(controllers.values())})


def base_amperes(network: Network, bus: BusId, phases: int = 3) -> float:
    """Of 1 MVA on so many phases in wye, at its rated voltage."""
    return 1e3 / (math.sqrt(3) * float(network.vn_kv[network.node_of(bus)])) * (3 / phases)


def dialled(value: float, step: float) -> float:
    """To the nearest step, which is a power of ten."""
    return round(float(value), -round(math.log10(step))) + 0.0

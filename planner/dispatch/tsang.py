"""Tsang's reactive dispatch (Tavares de Oliveira, chapters 3 and 5): move Mvar until no shift lowers the losses."""

import numpy as np

from network.table import Bools, Floats
from planner.dispatch.box import minimize_in_box
from planner.dispatch.operating_point import OperatingPoint
from planner.dispatch.zbus import Sensitivities
from scenarios.dispatch_case import Reactive
from scenarios.fleet import Fleet

_MOST_RELEASES = 2  # for each bus, so that a bus on the edge of its limit cannot keep the method from ending


def set_points(fleet: Fleet) -> tuple[Floats, Floats]:
    """The Mvar and the voltage that each generator starts with; the voltage is NaN where it holds none."""
    generators = fleet.network.generators
    q_mvar = np.array([fleet.q_mvar.get(label, 0.0) for label in generators.label])
    steady = np.array([label in fleet.q_mvar for label in generators.label], dtype=bool)
    return np.clip(q_mvar, generators.q_min_mvar, generators.q_max_mvar), np.where(steady, np.nan, generators.vm_pu)


def voltage_limits(fleet: Fleet, settings: Reactive) -> tuple[Floats, Floats]:
    """For each generator's bus; infinite where none is stated."""
    network, buses = fleet.network, fleet.network.buses
    lower, upper = np.full(network.node_count + 1, -np.inf), np.full(network.node_count + 1, np.inf)
    np.fmax.at(lower, buses.node, settings.vm_min_pu or buses.vm_min_pu)  # unsupplied buses land in the spare entry
    np.fmin.at(upper, buses.node, settings.vm_max_pu or buses.vm_max_pu)
    return lower[network.generators.node], upper[network.generators.node]


class Tsang:
    """Holds the generators' `q_mvar` and `vm_pu` for the next power flow.

    A bus that passes a voltage limit leaves the optimisation and is held there. The thesis never lets it return; here
    it does once the rest has settled, if the losses call for a voltage inside the limit.
    """

    def __init__(self, fleet: Fleet, settings: Reactive) -> None:
        self.settings, self.generators = settings, fleet.network.generators
        self.q_mvar, self.vm_pu = set_points(fleet)
        self.lower, self.upper = voltage_limits(fleet, settings)
        rigid = [node for label, node in zip(fleet.labels, fleet.nodes, strict=True) if label in fleet.holding]
        self.rigid = np.isin(self.generators.node, [*rigid, *fleet.network.sources.node])
        self.side = np.zeros(len(self.generators), dtype=int)  # held at the upper limit: 1; at the lower: -1
        self._releases = np.zeros(len(self.generators), dtype=int)

    def step(self, point: OperatingPoint, losses: Sensitivities, relax: float) -> Floats:
        """Prepare the next flow, and return the whole correction of equation 38."""
        generators, q = self.generators, point.s.imag[1:]
        free = ~self.rigid & (self.side == 0)
        reach = abs(point.s).sum()
        lower, upper = np.maximum(generators.q_min_mvar - q, -reach), np.minimum(generators.q_max_mvar - q, reach)
        alpha, change = losses.alpha[1:, 1:][np.ix_(free, free)], np.zeros(len(q))
        if alpha.any():
            # The ridge makes generators at one bus share a correction evenly.
            alpha = alpha + 1e-6 * np.diag(np.diag(alpha) + 1e-3 * alpha.max())
            none = change[free]
            change[free] = minimize_in_box(losses.to_q[1:][free], alpha, none, lower[free], upper[free], none)
        self.q_mvar = np.where(self.rigid, self.q_mvar, q + self.settings.damping * relax * change)
        self.vm_pu = np.where(free, np.nan, self.vm_pu)
        return change

    def hold(self, point: OperatingPoint) -> bool:
        """Hold the free buses that are beyond a limit. Say whether there were any."""
        vm = abs(point.flow.v[self.generators.node])
        side = (vm > self.upper + 1e-9).astype(int) - (vm < self.lower - 1e-9)
        passed = ~self.rigid & (self.side == 0) & (side != 0)
        self.side[passed] = side[passed]
        self.vm_pu = np.where(passed, np.where(side > 0, self.upper, self.lower), self.vm_pu)
        return bool(passed.any())

    def release(self, point: OperatingPoint, losses: Sensitivities) -> bool:
        """Free the held buses at which less push against the limit would lower the losses."""
        inward: Bools = (self.side * losses.to_q[1:] > 0) & (self._releases < _MOST_RELEASES)
        vm = abs(point.flow.v[self.generators.node])
        # One that its Mvar limit has pushed beyond the voltage limit has nothing left to give.
        inward &= (self.lower - 1e-7 <= vm) & (vm <= self.upper + 1e-7)
        self.side[inward] = 0
        self._releases += inward
        self.vm_pu = np.where(inward, np.nan, self.vm_pu)
        return bool(inward.any())

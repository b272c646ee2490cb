"""Tsang's reactive dispatch (Tavares de Oliveira, chapters 3 and 5): move Mvar until no shift lowers the losses."""

import numpy as np

from network.arrays import Floats
from planner.analysis.dispatch.box import minimize_in_box
from planner.analysis.dispatch.operating_point import OperatingPoint
from planner.analysis.dispatch.zbus import Sensitivities
from scenarios.cases.dispatch.case import Reactive
from scenarios.cases.fleet.model import Fleet

_MOST_RELEASES = 2  # for each bus, so that a bus on the edge of its limit cannot keep the method from ending
_AT_SET_POINT_PU = 1e-8  # far above the power flow's own error
_RIDGE = 1e-6  # of each generator's own curvature: too little to change a correction that is determined
_RIDGE_FLOOR = 1e-3  # of the largest curvature, for a generator that has none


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
    """Holds the generators' `vm_pu` for the next power flow.

    The thesis fixes the corrected Mvar in the flow, which then often has no solution on a heavily loaded network. Here
    a correction becomes the voltages that it would give. The two end at the same point.

    A bus that passes a voltage limit leaves the optimisation and is held there. The thesis never lets it return; here
    it does once the rest has settled, if the losses call for a voltage inside the limit.
    """

    def __init__(self, fleet: Fleet, settings: Reactive) -> None:
        self.settings, self.generators = settings, fleet.network.generators
        _, self.vm_pu = set_points(fleet)
        self.lower, self.upper = voltage_limits(fleet, settings)
        keeps_set_point = [
            node for label, node in zip(fleet.labels, fleet.nodes, strict=True) if label in fleet.holding
        ]
        self.keeps_set_point = np.isin(self.generators.node, [*keeps_set_point, *fleet.network.sources.node])
        self.side = np.zeros(len(self.generators), dtype=int)  # at the upper voltage limit: 1; at the lower: -1
        self.just_limited = False
        self._releases = np.zeros(len(self.generators), dtype=int)

    def step(self, point: OperatingPoint, losses: Sensitivities, relax: float, *, limited: bool) -> Floats:
        """Prepare the next flow, and return the whole correction of equation 38, `[generator]` in Mvar.

        The correction dQ minimises `to_q·dQ + dQ·alpha·dQ` within the Q limits. `moves`, `[generator, free one]`, is
        each generator's Mvar for one Mvar from a free one. Voltage limits apply only if `limited`.
        """
        generators, q, vm = self.generators, point.s.imag[1:], abs(point.flow.v[self.generators.node])
        free, reach = ~self.keeps_set_point & (self.side == 0), abs(point.s).sum()
        lower, upper = np.maximum(generators.q_min_mvar - q, -reach), np.minimum(generators.q_max_mvar - q, reach)
        # Generators that hold a voltage answer each free one's Mvar with their own, as the slack does.
        rise, holding = losses.vm_per_mvar[1:, 1:], ~free & (abs(vm - self.vm_pu) < _AT_SET_POINT_PU)
        moves = np.eye(len(q))[:, free]
        response, *_ = np.linalg.lstsq(rise[np.ix_(holding, holding)], rise[np.ix_(holding, free)])
        moves[holding] = -response
        alpha, change = moves.T @ losses.alpha[1:, 1:] @ moves, np.zeros(len(q))
        if alpha.any():
            # The ridge makes generators at one bus share a correction evenly.
            alpha = alpha + _RIDGE * np.diag(np.diag(alpha) + _RIDGE_FLOOR * alpha.max())
            none = change[free]
            change[free] = minimize_in_box(losses.to_q[1:] @ moves, alpha, none, lower[free], upper[free], none)
        self.vm_pu = np.where(free, vm + self.settings.damping * relax * rise @ moves @ change[free], self.vm_pu)
        if limited:
            side = (self.vm_pu > self.upper).astype(int) - (self.vm_pu < self.lower)
            passed = free & (side != 0)
            self.side[passed] = side[passed]
            self.vm_pu[passed] = np.clip(self.vm_pu, self.lower, self.upper)[passed]
            self.just_limited = bool(passed.any())
        return change

    def release(self, point: OperatingPoint, losses: Sensitivities) -> bool:
        """Free the buses at a voltage limit where a move inwards would lower the losses. Say if there were any."""
        vm = abs(point.flow.v[self.generators.node])
        holding, loss_per_pu = (
            (self.keeps_set_point | (self.side != 0)) & (abs(vm - self.vm_pu) < _AT_SET_POINT_PU),
            np.zeros(len(vm)),
        )
        rise = losses.vm_per_mvar[1:, 1:][np.ix_(holding, holding)]
        loss_per_pu[holding], *_ = np.linalg.lstsq(rise.T, losses.to_q[1:][holding])
        # One that its Mvar limit keeps short of the voltage limit is not held by that limit at all.
        inward = (self.side * loss_per_pu > 0) | (self.side * (self.vm_pu - vm) > _AT_SET_POINT_PU)
        inward &= self._releases < _MOST_RELEASES
        self.side[inward] = 0
        self._releases += inward
        return bool(inward.any())

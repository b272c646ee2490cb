"""Dispatch on a network: power flows alternate with new outputs until they agree (Tavares de Oliveira, section 3.2)."""

from typing import NamedTuple

from network.arrays import Floats
from network.errors import SolveError
from planner.analysis.dispatch.coordination import LossFormula, UnmetDemand, coordinate
from planner.analysis.dispatch.operating_point import OperatingPoint, operate
from planner.analysis.dispatch.simplified import simplified
from planner.analysis.dispatch.tsang import Tsang, set_points
from planner.analysis.dispatch.zbus import Zbus
from scenarios.cases.demand import drawn_mva
from scenarios.cases.dispatch.case import DispatchMethod, Reactive
from scenarios.cases.dispatch.question import DispatchUnits
from scenarios.cases.fleet.model import Fleet

MOST_ITERATIONS = 300
_TOLERANCE = 1e-7  # of the total output, for P; Q moves the cost far less
_Q_TOLERANCE = 1e-5
_REVERSAL = 0.7  # A step that undoes more than this share of the last one marks an oscillation.
_RECOVERY = 1.2  # slower than the halving, so that a lasting oscillation shrinks the share


class Converged(NamedTuple):
    point: OperatingPoint
    planned_mw: Floats  # the flow's outputs, but for the slack of a lossless dispatch
    losses: LossFormula  # as the method sees them
    loss_mw: float
    iterations: int


def iterate(fleet: Fleet, units: DispatchUnits, method: DispatchMethod, reactive: Reactive) -> Converged:
    """Raises `SolveError` if the demand cannot be met or the outputs do not settle."""
    iteration = _Iteration(fleet, units, reactive)
    if method in ("dopazo", "simplified"):
        return iteration.run(method, iteration.lossless)
    if method == "lossless" and iteration.unmet:
        raise iteration.unmet
    base = iteration.run("lossless", iteration.lossless)
    if method == "b-matrix":
        return iteration.run(method, iteration.zbus.b_matrix(base.point.flow.v, base.point.s))
    slack, near = base.point.s.real[0], _TOLERANCE * abs(base.point.s).sum()
    if not units.p_min_mw[0] - near <= slack <= units.p_max_mw[0] + near:
        raise SolveError(f"it leaves the losses to {units.label[0]}, which cannot supply {slack:,.6g} MW")
    return base


class _Relaxation:
    """The share of a step to take. Where the losses curve more than the costs, whole steps overshoot."""

    def __init__(self) -> None:
        self.share = 1.0
        self._last: Floats | None = None

    def follow(self, change: Floats) -> None:
        """A step that turns back halves the share."""
        last, self._last = self._last, change
        turns_back = last is not None and change @ last < -_REVERSAL * (last @ last)
        self.share = self.share / 2 if turns_back else min(1.0, _RECOVERY * self.share)


class _Iteration:
    """Starts from the lossless dispatch and the generators' set points. A run goes on from where the last ended."""

    def __init__(self, fleet: Fleet, units: DispatchUnits, reactive: Reactive) -> None:
        self.network, self.units, self.zbus = fleet.network, units, Zbus(fleet.network)
        self.tsang, self.set_points = Tsang(fleet, reactive) if reactive.enabled else None, set_points(fleet)
        self.lossless, self.iterations = LossFormula.none(len(units.label)), 0
        self.unmet: UnmetDemand | None = None
        try:
            self.p = coordinate(units, self.lossless, float(drawn_mva(self.network).real.sum()))
        except UnmetDemand as error:
            self.p, self.unmet = error.nearest, error

    def run(self, method: DispatchMethod, losses: LossFormula) -> Converged:
        """Alternate a flow, the loss formula at that flow, and a relaxed step towards the outputs that it calls for.

        Arrays are `[machine]` in MW or Mvar, with the slack first. Changes leave it out, since the flow sets it.
        """
        tsang, p_relaxation, q_relaxation = self.tsang, _Relaxation(), _Relaxation()
        while self.iterations < MOST_ITERATIONS:
            point = self._flow()
            size, slopes = abs(point.s).sum(), self.zbus.sensitivities(point.flow.v)
            if method in ("dopazo", "simplified"):
                losses = LossFormula.around(point.s.real, slopes.loss_mw, slopes.to_p, slopes.alpha)
            target = self.p if method == "lossless" else self._target(method, losses, point.s.real)
            limited = tsang is not None and self.iterations >= tsang.settings.limits_from_iteration
            p_change = (target - self.p)[1:]
            q_change = tsang.step(point, slopes, q_relaxation.share, limited=limited) if tsang else 0 * p_change
            at_rest = abs(p_change).sum() <= _TOLERANCE * size and abs(q_change).sum() <= _Q_TOLERANCE * size
            if at_rest and tsang is not None:
                # A release changes which voltage limits are active, so it is tried only once all else has converged.
                at_rest = limited and not tsang.just_limited and not tsang.release(point, slopes)
            if at_rest:
                if self.unmet and method != "lossless":
                    raise self.unmet
                return Converged(point, target, losses, slopes.loss_mw, self.iterations)
            p_relaxation.follow(p_change)
            q_relaxation.follow(q_change)
            self.p = self.p + p_relaxation.share * (target - self.p)
        raise self.unmet or SolveError(f"the outputs did not settle in {MOST_ITERATIONS} iterations{self._hint()}")

    def _flow(self) -> OperatingPoint:
        self.iterations += 1
        q_mvar, vm_pu = self.set_points
        try:
            return operate(self.network, self.p[1:], q_mvar, self.tsang.vm_pu if self.tsang else vm_pu)
        except SolveError:
            failure = SolveError(f"the power flow of iteration {self.iterations} has no solution{self._hint()}")
            raise self.unmet or failure from None

    def _target(self, method: DispatchMethod, losses: LossFormula, now: Floats) -> Floats:
        """The method's next outputs. They cover the flow's own losses, whatever the formula makes of them."""
        self.unmet = None
        try:
            if method == "simplified":
                return simplified(self.units, losses.incremental(now), now.sum())
            return coordinate(self.units, losses, now.sum() - losses.loss(now))
        except UnmetDemand as error:
            # The losses are still an estimate, so the error is not raised until they have converged.
            self.unmet = error
            return error.nearest

    def _hint(self) -> str:
        return (
            "; try a lower reactive.damping, or reactive.enabled = false" if self.tsang and self.iterations > 1 else ""
        )

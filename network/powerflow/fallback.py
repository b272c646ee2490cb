"""The backward-forward power flow, with Newton's method for the cases that it leaves unsolved.

The backward-forward iteration can fail far from voltage collapse: where generators hold their voltage across wide
angles, or where admittances are large beside the impedances that feed them.
"""

from functools import cached_property

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.cases import NO_INDICES, CaseBatch, FlowBatch
from network.powerflow.interface import DEFAULT_TOLERANCE
from network.powerflow.newton import NewtonRaphson

# A failure of Newton's method costs as much as thousands of backward-forward flows, and a search on an overloaded
# feeder meets thousands of cases that have no solution.
_MOST_FUTILE_TRIES = 8


class NewtonFallback(BackwardForward):
    """It stops trying Newton's method if that has failed on the first few cases and solved none.

    From then on, a case that only Newton's method could solve is reported as not converged, as a collapse is.
    """

    _futile_tries, _has_helped = 0, False
    learnt = ("_futile_tries", "_has_helped")

    def solve(
        self,
        cases: CaseBatch,
        *,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        power_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        jobs: int = 1,
    ) -> FlowBatch:
        flows = super().solve(
            cases, vm_at=vm_at, loading_at=loading_at, power_at=power_at, tolerance=tolerance, jobs=jobs
        )
        if flows.iterations.all():
            return flows
        for case in np.flatnonzero(~flows.converged).tolist():
            if self._has_given_up:
                break
            one = slice(case, case + 1)
            alone = cases.take(one)
            if not all(np.isfinite(given).all() for given in (alone.p_kw, alone.q_kvar, alone.g_kw, alone.b_kvar)):
                continue
            again = self._newton.solve(alone, vm_at=vm_at, loading_at=loading_at, power_at=power_at)
            self._has_helped |= bool(again.converged[0])
            self._futile_tries += not again.converged[0]
            for whole, own in zip(flows, again, strict=True):
                whole[one] = own
        return flows

    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        sensitivity = super().loss_sensitivity(cases, ports)
        if not self._has_given_up:
            for case in np.flatnonzero(np.isnan(sensitivity).any(axis=0)).tolist():
                one = slice(case, case + 1)
                sensitivity[:, one] = self._newton.loss_sensitivity(cases.take(one), ports)
        return sensitivity

    def slow_cases(self, cases: CaseBatch) -> int:
        failed = np.flatnonzero(~super().solve(cases).converged)
        sample = failed[:: len(failed) // _MOST_FUTILE_TRIES + 1].tolist()
        solved = sum(bool(self._newton.solve(cases.take(slice(case, case + 1))).converged[0]) for case in sample)
        return solved and len(failed) * solved // len(sample)

    @property
    def _has_given_up(self) -> bool:
        return not self._has_helped and self._futile_tries >= _MOST_FUTILE_TRIES

    @cached_property
    def _newton(self) -> NewtonRaphson:
        """Balanced solvers number their ports, ends and monitors alike."""
        return NewtonRaphson(
            self.network,
            load_scale=self._load_scale,
            generator_scale=self._generator_scale,
            regulated=self.regulated,
            vm_limits=self._vm_limits,
            allowance=self.allowance,
        )

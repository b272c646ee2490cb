"""The network at one level, as the cone relaxation of the branch flow model.

See Farivar and Low, "Branch Flow Model: Relaxations and Convexification". `w` is a squared voltage magnitude. Angles
are left out, and a branch's squared current may exceed `(P² + Q²) / w`; every true power flow is thus a solution.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.model import FROM_END, TO_END, BranchEnd
from network.model.devices import RegulatorEnd
from planner.analysis.branch_flow.cones import Square, Variable
from planner.analysis.branch_flow.program import ConeProgram, Linear, total
from planner.analysis.branch_flow.scaling import Scaling

_SET_POINT_TOLERANCE = 1e-7  # of a generator's squared set point


class _BehindRatio(NamedTuple):
    w: Linear  # that the branch sees
    squared_ratio: Linear  # by which the squared current that the branch may carry exceeds its rating


class BranchFlow:
    """Stated in steps: any `set_ratio`, then `carry_branches`, then `balance`. Power can be added before the last."""

    def __init__(self, program: ConeProgram, scaling: Scaling, level: int) -> None:
        self._program, self._scaling, self.level = program, scaling, level
        self.w = [program.real(least, most) for least, most in zip(scaling.w_min, scaling.w_max, strict=True)]
        # What enters each node.
        self._p: list[list[Linear]] = [[] for _ in self.w]
        self._q: list[list[Linear]] = [[] for _ in self.w]
        self._losses: list[Linear] = []
        self._behind: dict[BranchEnd, _BehindRatio] = {}
        self._draw_loads(level)
        self._supplied = self._hold_sources()
        self._hold_generators()

    def draw(self, node: int, power: complex, times: Linear) -> None:
        if power:
            self._p[node].append(-float(power.real) * times)
            self._q[node].append(-float(power.imag) * times)

    def inject(self, node: int, *, p: Linear = 0, q: Linear = 0) -> None:
        self._p[node].append(p)
        self._q[node].append(q)

    def set_ratio(self, at: BranchEnd, choice: Sequence[tuple[float, Linear]]) -> None:
        """Put an ideal transformer at a branch's end. Exactly one of `(ratio, switch)` must be on."""
        branches, (branch, end) = self._scaling.network.branches, at
        squared = [(ratio**2, on) for ratio, on in choice]
        node = (branches.from_node if end == FROM_END else branches.to_node)[branch]
        w = self._program.product([(1 / ratio, on) for ratio, on in squared], self.w[node])
        turns = 1 if isinstance(at, RegulatorEnd) else total(ratio * on for ratio, on in squared)
        self._behind[at] = _BehindRatio(w, turns)

    def carry_branches(self) -> None:
        for branch, typical in enumerate(self._scaling.typical_flows(self.level)):
            self._carry(branch, typical)

    def balance(self) -> Linear:
        """Require the balance of every node, and return the power that the study's objective pays for."""
        for entering in (*self._p, *self._q):
            self._program.require(total(entering) == 0)
        return total(self._scaling.study.spec.economics.paid(loss=self._losses, supply=self._supplied))

    def _draw_loads(self, level: int) -> None:
        for node, (power, current, impedance) in enumerate(self._scaling.drawn(level).T.tolist()):
            self.draw(node, power, 1)
            self.draw(node, impedance, self.w[node])
            if current:
                self.draw(node, current, self._magnitude(node, abs(current)))

    def _magnitude(self, node: int, weight: float) -> Variable:
        """The root of `w`, relaxed to what lies between the root and its chord."""
        program, w = self._program, self.w[node]
        least, most = math.sqrt(w.getLbOriginal()), math.sqrt(w.getUbOriginal())
        vm = program.real(least, most)
        program.cone(Square(vm, program.real(1, 1), w), weight, [(least, 1), (most, 1)])
        program.require(w <= (least + most) * vm - least * most)
        return vm

    def _hold_sources(self) -> list[Variable]:
        program, sources, supplied = self._program, self._scaling.network.sources, []
        for node, vm in zip(sources.node.tolist(), sources.vm_pu.tolist(), strict=True):
            program.require(self.w[node] == vm**2)
            supplied.append(program.real(self._scaling.least_supply))
            self._p[node].append(supplied[-1])
            self._q[node].append(program.real(self._scaling.least_supply))
        return supplied

    def _hold_generators(self) -> None:
        """A generator's voltage leaves its set point only when its vars are at the limit."""
        program, scaling, generators = self._program, self._scaling, self._scaling.network.generators
        for node in np.setdiff1d(generators.node, scaling.network.sources.node).tolist():
            here = generators.take(generators.node == node)
            least, most = (float(limit.sum()) / scaling.mva for limit in (here.q_min_mvar, here.q_max_mvar))
            q, error = program.real(least, most), self.w[node] - float(here.vm_pu[0]) ** 2
            self._q[node].append(q)
            for side, limit in ((1, least), (-1, most)):
                if math.isinf(limit):
                    program.require(side * error <= _SET_POINT_TOLERANCE)
                elif math.isfinite(most - least):
                    limited = program.integer()
                    program.require(side * error <= _SET_POINT_TOLERANCE + float(scaling.w_max[node] + 4) * limited)
                    program.require(side * (q - limit) <= (most - least) * (1 - limited))

    def _carry(self, branch: int, typical: complex) -> None:
        """`w_to = w_from - 2 (r P + x Q) + |z|² current`, with `current >= (P² + Q²) / w_from`."""
        program, scaling, branches = self._program, self._scaling, self._scaling.network.branches
        start, end = int(branches.from_node[branch]), int(branches.to_node[branch])
        z, ratio = complex(branches.z[branch]) * scaling.mva, abs(complex(branches.ratio[branch])) ** 2
        y_from, y_to = (complex(y[branch]) / scaling.mva for y in (branches.y_from, branches.y_to))
        w_from, turns_from = self._behind.get((branch, FROM_END), (self.w[start], 1))
        w_to, turns_to = self._behind.get((branch, TO_END), (self.w[end], 1))
        if ratio != 1 or w_from is not self.w[start]:
            w_from = program.named(w_from / ratio, 0)
        # The power into the series impedance. Each part has a cone of its own, which takes far fewer planes than one.
        p_in, q_in, of_p, of_q = program.real(), program.real(), program.real(0), program.real(0)
        program.cone(Square(p_in, w_from, of_p), abs(z), [(typical.real, 1)])
        program.cone(Square(q_in, w_from, of_q), abs(z), [(typical.imag, 1)])
        current = of_p + of_q
        program.require(w_to == w_from - 2 * (z.real * p_in + z.imag * q_in) + abs(z) ** 2 * current)
        self._losses.append(z.real * current + y_from.real * w_from + y_to.real * w_to)
        ends = (
            (start, p_in, q_in, y_from, w_from, ratio * turns_from, branches.max_i_from),
            (end, z.real * current - p_in, z.imag * current - q_in, y_to, w_to, turns_to, branches.max_i_to),
        )
        limits = set()
        for node, p, q, y, w, turns, rating in ends:
            self._p[node].append(-p)
            self._q[node].append(-q)
            self.draw(node, y.conjugate(), w)
            most = scaling.most_current_squared(float(rating[branch])) if rating[branch] < math.inf else math.inf
            plain = not y and isinstance(turns, int | float)
            if plain:
                limits.add(most * turns)
            elif most < math.inf:
                program.require(current + abs(y) ** 2 * w + 2 * (y.real * p - y.imag * q) <= most * turns)
        if min(limits, default=math.inf) < math.inf:
            program.require(current <= min(limits))

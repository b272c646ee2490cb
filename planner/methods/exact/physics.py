"""The network at one level, as the cone relaxation of the branch flow model.

See Farivar and Low, "Branch Flow Model: Relaxations and Convexification". `w` is a squared voltage magnitude. Angles
are left out, and a branch's squared current may exceed `(P² + Q²) / w`; every true power flow is thus a solution.
"""

import math
from collections.abc import Sequence

import numpy as np

from network.model import FROM_END, TO_END
from planner.methods.exact.banks import BankSite
from planner.methods.exact.coarse import CoarseSite
from planner.methods.exact.cones import Square, Variable
from planner.methods.exact.frame import Frame
from planner.methods.exact.machines import Unit
from planner.methods.exact.program import Linear, Program, total

_HELD_TOLERANCE = 1e-7  # of a generator's squared set point


class Physics:
    """`paid` is the power that the study's objective pays for."""

    def __init__(
        self, program: Program, frame: Frame, level: int, banks: Sequence[BankSite | CoarseSite], units: Sequence[Unit]
    ) -> None:
        self._program, self._frame, study = program, frame, frame.study
        self.w = [program.real(least, most) for least, most in zip(frame.w_min, frame.w_max, strict=True)]
        # What enters each node.
        self._p: list[list[Linear]] = [[] for _ in self.w]
        self._q: list[list[Linear]] = [[] for _ in self.w]
        self._losses: list[Linear] = []
        self._draw_loads(level)
        supplied = self._hold_sources()
        self._hold_generators()
        self.steps = self._switch_installed_banks()
        self.positions, self._behind_taps = self._set_taps()
        for branch, typical in enumerate(frame.typical_flows(level)):
            self._carry(branch, typical)
        for bank in banks:
            self._q[bank.node].append(bank.output(level, self.w[bank.node]))
        for unit in units:
            self._p[unit.node].append(unit.p[level])
            self._q[unit.node].append(unit.q[level])
        for entering in (*self._p, *self._q):
            program.require(total(entering) == 0)
        self.paid = total(self._losses if study.spec.economics.objective == "losses" else supplied)

    def _draw(self, node: int, power: complex, times: Linear) -> None:
        if power:
            self._p[node].append(-float(power.real) * times)
            self._q[node].append(-float(power.imag) * times)

    def _draw_loads(self, level: int) -> None:
        for node, (power, current, impedance) in enumerate(self._frame.drawn(level).T.tolist()):
            self._draw(node, power, 1)
            self._draw(node, impedance, self.w[node])
            if current:
                self._draw(node, current, self._magnitude(node, abs(current)))

    def _magnitude(self, node: int, weight: float) -> Variable:
        """The root of `w`, relaxed to what lies between the root and its chord."""
        program, w = self._program, self.w[node]
        least, most = math.sqrt(w.getLbOriginal()), math.sqrt(w.getUbOriginal())
        vm = program.real(least, most)
        program.cone(Square(vm, program.real(1, 1), w), weight, [(least, 1), (most, 1)])
        program.require(w <= (least + most) * vm - least * most)
        return vm

    def _hold_sources(self) -> list[Variable]:
        program, sources, supplied = self._program, self._frame.network.sources, []
        for node, vm in zip(sources.node.tolist(), sources.vm_pu.tolist(), strict=True):
            program.require(self.w[node] == vm**2)
            supplied.append(program.real(self._frame.least_supply))
            self._p[node].append(supplied[-1])
            self._q[node].append(program.real(self._frame.least_supply))
        return supplied

    def _hold_generators(self) -> None:
        """A generator's voltage leaves its set point only when its vars are at the limit."""
        program, frame, generators = self._program, self._frame, self._frame.network.generators
        for node in np.setdiff1d(generators.node, frame.network.sources.node).tolist():
            here = generators.take(generators.node == node)
            least, most = (float(limit.sum()) / frame.mva for limit in (here.q_min_mvar, here.q_max_mvar))
            q, error = program.real(least, most), self.w[node] - float(here.vm_pu[0]) ** 2
            self._q[node].append(q)
            for side, limit in ((1, least), (-1, most)):
                if math.isinf(limit):
                    program.require(side * error <= _HELD_TOLERANCE)
                elif math.isfinite(most - least):
                    limited = program.integer()
                    program.require(side * error <= _HELD_TOLERANCE + float(frame.w_max[node] + 4) * limited)
                    program.require(side * (q - limit) <= (most - least) * (1 - limited))

    def _switch_installed_banks(self) -> list[Variable]:
        chosen = []
        for shunt in self._frame.study.switched_shunts:
            steps, switches = self._program.choice(range(shunt.steps + 1))
            w = None if shunt.constant_power else self.w[shunt.node]
            output = self._program.product(list(switches.items())[1:], w)
            self._draw(shunt.node, shunt.y_step.conjugate() / self._frame.mva, output)
            chosen.append(steps)
        return chosen

    def _set_taps(self) -> tuple[list[Variable], dict[tuple[int, int], tuple[Linear, Linear]]]:
        """The positions, and for each controlled end of a branch the `w` that it sees and the squared ratio."""
        branches, chosen, behind = self._frame.network.branches, [], {}
        for control in self._frame.study.controls:
            position, switches = self._program.choice(range(control.lowest, control.highest + 1))
            ratios = [(control.ratio(float(place)) ** 2, on) for place, on in switches.items()]
            node = (branches.from_node, branches.to_node)[control.end][control.branch]
            w = self._program.product([(1 / ratio, on) for ratio, on in ratios], self.w[node])
            behind[control.branch, control.end] = w, total(ratio * on for ratio, on in ratios)
            chosen.append(position)
        return chosen, behind

    def _carry(self, branch: int, typical: complex) -> None:
        program, frame, branches = self._program, self._frame, self._frame.network.branches
        start, end = int(branches.from_node[branch]), int(branches.to_node[branch])
        z, ratio = complex(branches.z[branch]) * frame.mva, abs(complex(branches.ratio[branch])) ** 2
        y_from, y_to = (complex(y[branch]) / frame.mva for y in (branches.y_from, branches.y_to))
        w_from, turns_from = self._behind_taps.get((branch, FROM_END), (self.w[start], 1))
        w_to, turns_to = self._behind_taps.get((branch, TO_END), (self.w[end], 1))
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
            self._draw(node, y.conjugate(), w)
            most = frame.most_current_squared(float(rating[branch])) if rating[branch] < math.inf else math.inf
            plain = not y and isinstance(turns, int | float)
            if plain:
                limits.add(most * turns)
            elif most < math.inf:
                program.require(current + abs(y) ** 2 * w + 2 * (y.real * p - y.imag * q) <= most * turns)
        if min(limits, default=math.inf) < math.inf:
            program.require(current <= min(limits))

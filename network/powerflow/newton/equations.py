"""The power balance at every node, and its Jacobian."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network.arrays import Bools, Complexes, Floats
from network.model import DEMAND, Network
from network.powerflow.admittance import admittances
from network.powerflow.newton.state import Control, Regulated, State, regulated_nodes

TOLERANCE_MVA = 1e-10
Curve = Callable[[float, float], tuple[float, float]]  # the lowest and highest Q at an active power and a voltage


class Equations:
    """For a network without ideal branches. With `source_limits`, substations have Q limits as generators do.

    `curves` replace the fixed Q limits of some regulated nodes.
    """

    def __init__(
        self, network: Network, *, source_limits: bool = False, curves: Mapping[int, Curve] | None = None
    ) -> None:
        self.network, self.size = network, network.node_count
        self.y = admittances(network).nodes
        loads, generators = network.loads, network.generators
        parts = np.stack([loads.s_power, loads.s_current, loads.s_impedance])
        # Polynomials in the voltage: the power drawn is `fixed + factor * growing`.
        self.fixed, self.growing = np.zeros((2, 3, self.size), complex)
        for total, rows in ((self.fixed, loads.role != DEMAND), (self.growing, loads.role == DEMAND)):
            np.add.at(total.T, loads.node[rows], parts.T[rows])
        np.subtract.at(self.fixed[0], generators.node, generators.p_mw)
        self.free: Bools = np.ones(self.size, bool)  # nodes whose angle is unknown
        self.free[network.sources.node] = False
        strength = abs(self.y).sum(axis=1)
        # No iteration can bring a mismatch below the rounding error of its largest terms.
        self.tolerance: Floats = TOLERANCE_MVA + 16 * np.finfo(float).eps * strength
        self.per_mva: Floats = 2 / np.maximum(strength, 1e-9)  # roughly the voltage that one MVA makes
        self.regulated = regulated_nodes(network, self.per_mva, source_limits=source_limits)
        self._curves = {self.row_of(node): curve for node, curve in (curves or {}).items()}
        self._lay_out()

    def _lay_out(self) -> None:
        """Fix the Jacobian's pattern and a fill-reducing order once; an iteration then only fills in numbers."""
        size, entries = self.size, self.y.tocoo()
        apart = entries.row != entries.col
        self._row = np.concatenate([np.arange(size), entries.row[apart]])
        self._column = np.concatenate([np.arange(size), entries.col[apart]])
        self._y = np.concatenate([self.y.diagonal(), entries.data[apart]])
        dominant = np.where(self._row == self._column, size + 1.0, -1.0)
        pattern = sparse.csc_array((dominant, (self._row, self._column)), shape=(size, size))
        place = 2 * splu(pattern, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c.astype(np.int64)
        self._place = np.concatenate([place, place + 1])  # of each angle, then of each magnitude
        row, column = place[self._row], place[self._column]
        rows = np.concatenate([row, row, row + 1, row + 1])
        columns = np.concatenate([column, column + 1, column, column + 1])
        self._matrix = sparse.csc_array((np.arange(1.0, len(rows) + 1), (rows, columns)), shape=(2 * size, 2 * size))
        self._order = self._matrix.data.astype(np.int64) - 1

    def drawn(self, state: State) -> Complexes:
        """What each node needs from its machines, beyond the generators' scheduled active power."""
        v, load = state.v, self.fixed + state.factor * self.growing
        return v * (self.y @ v).conj() + load[0] + state.vm * (load[1] + state.vm * load[2])

    def mismatch(self, state: State) -> Complexes:
        mismatch = self.drawn(state)
        mismatch.imag[self.regulated.node] -= state.q
        mismatch.real[~self.free] = 0
        return mismatch

    def row_of(self, node: int) -> int:
        """A node's place among the regulated ones."""
        return int(np.searchsorted(self.regulated.node, node))

    def supplied_mw(self, state: State) -> Floats:
        """The active power of each regulated node's machines."""
        generators = self.network.generators
        scheduled = np.bincount(generators.node, generators.p_mw, self.size)
        return (scheduled + self.drawn(state).real * ~self.free)[self.regulated.node]

    def limits(self, state: State, more_mw: float = 0, more_vm: float = 0) -> Regulated:
        """The regulated nodes with the Q limits that hold in this state, or just beside it."""
        if not self._curves:
            return self.regulated
        q_min, q_max = self.regulated.q_min.copy(), self.regulated.q_max.copy()
        p, vm = self.supplied_mw(state) + more_mw, state.vm[self.regulated.node] + more_vm
        for row, curve in self._curves.items():
            q_min[row], q_max[row] = curve(p[row], vm[row])
        return self.regulated._replace(q_min=q_min, q_max=q_max)

    def control(self, state: State, rule: Callable[[Regulated, State], Control]) -> Control:
        """A treatment's equations, with the slopes of any capability curves in their derivatives."""
        control = rule(self.limits(state), state)
        if not self._curves:
            return control
        by_p = (rule(self.limits(state, more_mw=1e-5), state).error - control.error) / 1e-5
        by_vm = (rule(self.limits(state, more_vm=1e-7), state).error - control.error) / 1e-7
        return control._replace(by_vm=control.by_vm + by_vm, by_p=by_p * ~self.free[self.regulated.node])

    def by_factor(self, state: State) -> Complexes:
        """The mismatch's derivative with respect to the demand factor."""
        return self.growing[0] + state.vm * (self.growing[1] + state.vm * self.growing[2])

    def balanced(self, mismatch: Complexes, control: Control, slack: float = 1.0) -> bool:
        return bool((abs(mismatch) <= slack * self.tolerance).all() and (abs(control.error) <= slack * 1e-12).all())

    def linearised(self, state: State, control: Control) -> Callable[[Complexes, Floats], State]:
        """Factorise the Jacobian. The function returned gives the step that cancels a mismatch and a control error.

        Each regulated node's Q is eliminated with its own balance, so that every treatment of the limits shares one
        pattern. Raises `RuntimeError` if the Jacobian is singular.
        """
        size, held, v = self.size, self.regulated.node, state.v
        terms = v[self._row] * (self._y * v[self._column]).conj()
        injected = v * (self.y @ v).conj()
        load = self.fixed + state.factor * self.growing
        by_va, by_vm = -1j * terms, terms / state.vm[self._column]
        by_va[:size] += 1j * injected
        by_vm[:size] += injected / state.vm + load[1] + 2 * state.vm * load[2]

        # Control rows are scaled back to Mvar, so that pivoting compares like with like.
        to_mvar = 1 / self.regulated.per_mvar
        q_weight = np.ones(size)
        q_weight[held] = control.by_q * to_mvar
        p_rows, q_rows = self.free[self._row], q_weight[self._row]
        blocks = np.stack([by_va.real * p_rows, by_vm.real * p_rows, by_va.imag * q_rows, by_vm.imag * q_rows])
        if np.any(control.by_p):
            p_weight = np.zeros(size)
            p_weight[held] = control.by_p * to_mvar
            blocks[2:] += p_weight[self._row] * np.stack([by_va.real, by_vm.real])
        blocks[0, :size] += ~self.free
        blocks[3, held] += control.by_vm * to_mvar
        blocks[::2] *= self.free[self._column] | (self._row == self._column)
        self._matrix.data = blocks.ravel()[self._order]
        factors = splu(self._matrix, "NATURAL", diag_pivot_thresh=0.01, relax=1, panel_size=1)

        def step(mismatch: Complexes, error: Floats) -> State:
            q_side = mismatch.imag * q_weight
            q_side[held] += error * to_mvar
            side = np.empty(2 * size)
            side[self._place] = np.concatenate([mismatch.real * self.free, q_side])
            va, vm = -factors.solve(side)[self._place].reshape(2, size)
            va[~self.free] = 0
            change = by_va.imag * va[self._column] + by_vm.imag * vm[self._column]
            return State(va, vm, (mismatch.imag + np.bincount(self._row, change, size))[held], 0.0)

        return step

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
_ROUNDING_UNITS = 16  # of the last place, which summing a node's terms can lose
_LEAST_ADMITTANCE = 1e-9  # per unit; keeps a node without branches from dividing by zero
_CONTROL_TOLERANCE_PU = 1e-12  # well inside `limits.BAND`, by which bus types are told apart
_DIFFERENCE_MW, _DIFFERENCE_PU = 1e-5, 1e-7  # forward differences along a capability curve, well above rounding
_PIVOT_THRESHOLD = 0.01  # low, so that pivoting seldom leaves the fill-reducing order


class Equations:
    """For a network without ideal branches. At each node, in MVA,

        V conj(Y V) + s0 + s1 |V| + s2 |V|² - j Q = 0

    where `s = fixed + factor * growing`, each `[3, node]`, holds the loads of constant power, current and impedance,
    and Q is what a regulated node's machines supply. A substation's angle is given, and its active balance is left out.

    With `source_limits`, substations have Q limits as generators do. `curves` replace the fixed Q limits of some
    regulated nodes.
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
        row_sum = abs(self.y).sum(axis=1)
        # No iteration can bring a mismatch below the rounding error of its largest terms.
        self.tolerance: Floats = TOLERANCE_MVA + _ROUNDING_UNITS * np.finfo(float).eps * row_sum
        # Roughly the voltage that one MVA makes, since a node's own admittance is about half of its row's sum.
        self.per_mva: Floats = 2 / np.maximum(row_sum, _LEAST_ADMITTANCE)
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
        v = state.v
        s_power, s_current, s_impedance = self.fixed + state.factor * self.growing
        return v * (self.y @ v).conj() + s_power + state.vm * (s_current + state.vm * s_impedance)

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
        by_p = (rule(self.limits(state, more_mw=_DIFFERENCE_MW), state).error - control.error) / _DIFFERENCE_MW
        by_vm = (rule(self.limits(state, more_vm=_DIFFERENCE_PU), state).error - control.error) / _DIFFERENCE_PU
        return control._replace(by_vm=control.by_vm + by_vm, by_p=by_p * ~self.free[self.regulated.node])

    def by_factor(self, state: State) -> Complexes:
        """The mismatch's derivative with respect to the demand factor."""
        s_power, s_current, s_impedance = self.growing
        return s_power + state.vm * (s_current + state.vm * s_impedance)

    def balanced(self, mismatch: Complexes, control: Control, slack: float = 1.0) -> bool:
        """Whether all equations hold within `slack` times their tolerances."""
        powers_balance = (abs(mismatch) <= slack * self.tolerance).all()
        return bool(powers_balance and (abs(control.error) <= slack * _CONTROL_TOLERANCE_PU).all())

    def linearised(self, state: State, control: Control) -> Callable[[Complexes, Floats], State]:
        """Factorise the Jacobian. The function returned gives the step that cancels a mismatch and a control error.

        With t_ik = V_i conj(Y_ik V_k) and S_i their sum over k, the derivatives of S_i are -j t_ik by the angle of k
        and t_ik / |V_k| by its magnitude, plus j S_i and S_i / |V_i| on the diagonal. They are stored as `[entry]` of
        Y, with the diagonal first. A mismatch is `[node]` in MVA, and a control error `[regulated node]` in pu.

        Each regulated node's Q is eliminated with its own balance, so that every treatment of the limits shares one
        pattern. Raises `RuntimeError` if the Jacobian is singular.
        """
        size, pv_nodes, v = self.size, self.regulated.node, state.v
        terms = v[self._row] * (self._y * v[self._column]).conj()
        injected = v * (self.y @ v).conj()
        _, s_current, s_impedance = self.fixed + state.factor * self.growing
        by_va, by_vm = -1j * terms, terms / state.vm[self._column]
        by_va[:size] += 1j * injected
        by_vm[:size] += injected / state.vm + s_current + 2 * state.vm * s_impedance

        # Control rows are scaled back to Mvar, so that pivoting compares like with like.
        to_mvar = 1 / self.regulated.per_mvar
        q_weight = np.ones(size)
        q_weight[pv_nodes] = control.by_q * to_mvar
        p_rows, q_rows = self.free[self._row], q_weight[self._row]
        blocks = np.stack([by_va.real * p_rows, by_vm.real * p_rows, by_va.imag * q_rows, by_vm.imag * q_rows])
        p_by_va, _, q_by_va, q_by_vm = blocks  # views
        if np.any(control.by_p):
            p_weight = np.zeros(size)
            p_weight[pv_nodes] = control.by_p * to_mvar
            q_by_va += p_weight[self._row] * by_va.real
            q_by_vm += p_weight[self._row] * by_vm.real
        q_by_vm[pv_nodes] += control.by_vm * to_mvar
        # A substation's angle is given: its row says so, and its column is empty but for the diagonal.
        p_by_va[:size] += ~self.free
        kept = self.free[self._column] | (self._row == self._column)
        p_by_va *= kept
        q_by_va *= kept
        self._matrix.data = blocks.ravel()[self._order]
        factors = splu(self._matrix, "NATURAL", diag_pivot_thresh=_PIVOT_THRESHOLD, relax=1, panel_size=1)

        def step(mismatch: Complexes, error: Floats) -> State:
            q_side = mismatch.imag * q_weight
            q_side[pv_nodes] += error * to_mvar
            side = np.empty(2 * size)
            side[self._place] = np.concatenate([mismatch.real * self.free, q_side])
            va, vm = -factors.solve(side)[self._place].reshape(2, size)
            va[~self.free] = 0
            change = by_va.imag * va[self._column] + by_vm.imag * vm[self._column]
            return State(va, vm, (mismatch.imag + np.bincount(self._row, change, size))[pv_nodes], 0.0)

        return step

"""Loss formulas from the bus impedance matrix, at a solved flow.

The papers invert the Y-bus, which is singular without a shunt to ground. Here the slack's voltage is given instead, so
the matrix that is factored is regular on any connected network. Only the generators' columns of Z are computed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network.arrays import Complexes, Floats
from network.model import DEMAND, Network
from network.powerflow.admittance import admittances
from network.powerflow.newton.fusion import Fusion
from planner.analysis.dispatch.coordination import LossFormula

_STEEPEST_Q_PER_P = 2  # Beyond it, a constant Q/P would turn a small change of MW into a large one of Mvar.
_TINY = 1e-30  # keeps an idle machine's Q/P at zero


class Sensitivities(NamedTuple):
    """Tavares de Oliveira's equations 9, 10 and 32, for each machine. The slack's are zero."""

    loss_mw: float
    to_p: Floats  # [machine]: MW lost for each MW supplied
    to_q: Floats  # [machine]: MW lost for each Mvar supplied
    alpha: Floats  # [machine, machine] in 1/MW: half the second derivative, with respect to either P or Q
    vm_per_mvar: Floats  # [machine, machine]: the rise in the row's voltage, in pu, for each Mvar from the column


class Zbus:
    """For a network with one source. `v` is a solved voltage for each node, `s` the output of each machine."""

    def __init__(self, network: Network) -> None:
        self._fusion = Fusion(network)
        self._network = fused = self._fusion.fused
        self._y = admittances(fused).nodes
        self._conductance = (self._y + self._y.conj().T) / 2  # the loss is v* times this times v
        self._nodes = np.r_[fused.sources.node, fused.generators.node]
        self._at_machines = np.zeros((fused.node_count, len(self._nodes)), dtype=complex)
        self._at_machines[self._nodes, np.arange(len(self._nodes))] = 1
        others = np.setdiff1d(np.arange(fused.node_count), fused.sources.node)
        self._z = np.zeros_like(self._at_machines)
        if len(others):
            self._z[others] = splu(sparse.csc_array(self._y[others][:, others])).solve(self._at_machines[others])
        self._r = self._z.conj().T @ (self._conductance @ self._z)  # the papers' R, for networks without shunts

    def sensitivities(self, v: Complexes) -> Sensitivities:
        """The loss is `conj(v)·G·v`, and a machine's current I moves the voltages by `Z I`, with Z `[node, machine]`.

        Voltages are taken as constant where powers are turned into currents, `I = conj(S / V)`, as in the papers.
        """
        v = self._fused(v)
        lost = self._conductance @ v
        per_mw = 1 / v[self._nodes].conj()
        slope = 2 * (lost.conj() @ self._z) * per_mw
        alpha = (per_mw.conj()[:, None] * self._r * per_mw).real
        rise = (np.exp(-1j * np.angle(v[self._nodes]))[:, None] * self._z[self._nodes] * per_mw).imag
        return Sensitivities(float((v.conj() @ lost).real), slope.real, slope.imag, alpha, rise)

    def b_matrix(self, v: Complexes, s: Complexes) -> LossFormula:
        """Kron's formula: each load keeps its share of the total current, and each machine its Q/P and its voltage.

        The node voltages are then `W [P, 1]`, with W `[node, machine + 1]`, and B is the real part of `conj(W)ᵀ G W`.
        """
        v, network = self._fused(v), self._network
        loads, size, v_machine = network.loads, network.node_count, v[self._nodes]
        vm = abs(v[loads.node])
        drawn = ((loads.s_power + vm * (loads.s_current + vm * loads.s_impedance)) / v[loads.node]).conj()
        demand, steady = np.zeros((2, size), dtype=complex)
        np.subtract.at(demand, loads.node, drawn * (loads.role == DEMAND))
        np.subtract.at(steady, loads.node, drawn * (loads.role != DEMAND))
        if not demand.any():
            demand[self._nodes[0]] = 1
        # Q/P means little for a machine that supplies mostly Mvar; there it fades out, and the rest of Q is constant.
        p_at_least = np.maximum(abs(s.real), abs(s.imag) / _STEEPEST_Q_PER_P)
        ratio = s.imag * s.real / np.maximum(p_at_least**2, _TINY)
        steady += self._at_machines @ (-1j * (s.imag - ratio * s.real) / v_machine.conj())
        currents = np.c_[self._at_machines * (1 - 1j * ratio) / v_machine.conj(), steady]
        # The unknowns are the voltages and the multiple of the load currents; the last row holds the slack's voltage.
        slack = sparse.csr_array(self._at_machines[:, :1].T)
        system = sparse.block_array([[self._y, sparse.csr_array(-demand[:, None])], [slack, None]], format="csc")
        slack_voltage = np.r_[np.zeros(len(s)), v_machine[0]]
        voltages = splu(system).solve(np.r_[currents, [slack_voltage]])[:-1]
        b = (voltages.conj().T @ (self._conductance @ voltages)).real
        return LossFormula((b + b.T) / 2)

    def _fused(self, v: Complexes) -> Complexes:
        fused = np.zeros(self._network.node_count, dtype=complex)
        fused[self._fusion.group] = v / self._fusion.scale
        return fused

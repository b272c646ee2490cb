"""One solved power flow, whichever method solved it."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model import COMPENSATION, DEMAND, Network


@dataclass(frozen=True, eq=False)
class Flow:
    """The state of a network, per unit. Solvers raise `SolveError` rather than return one that did not converge."""

    network: Network
    v: Complexes  # at each node
    i_from: Complexes  # into each branch
    i_to: Complexes
    s_sources: Complexes  # supplied by each source
    q_generators: Floats  # supplied by each voltage-controlled generator
    iterations: int

    @property
    def branch_loss_mw(self) -> Floats:
        branches = self.network.branches
        return (self.v[branches.from_node] * self.i_from.conj() + self.v[branches.to_node] * self.i_to.conj()).real

    @property
    def loss_kw(self) -> float:
        return 1e3 * float(self.branch_loss_mw.sum())

    @property
    def bus_vm_pu(self) -> Floats:
        """For each of the user's buses; NaN where it is unsupplied."""
        return self.network.per_bus(abs(self.v))

    @property
    def tan_phi(self) -> float | None:
        """Equation 3.36 of Lourenço (2012): the loads' vars less the shunts', over the loads' watts, if any."""
        loads, shunts = self.network.loads, self.network.shunts
        vm = abs(self.v[loads.node])
        drawn = loads.s_power + loads.s_current * vm + loads.s_impedance * vm**2
        demand = drawn[loads.role == DEMAND].sum()
        compensation = drawn[loads.role == COMPENSATION].imag.sum()
        compensation -= (shunts.y_step.imag * shunts.step * abs(self.v[shunts.node]) ** 2).sum()
        return float((demand.imag + compensation) / demand.real) if demand.real > 0 else None

    @property
    def loading_percent(self) -> Floats:
        """For each branch; NaN without a rating."""
        branches = self.network.branches
        return np.where(np.isfinite(np.minimum(branches.max_i_from, branches.max_i_to)), 100 * self.loading, np.nan)

    @property
    def loading(self) -> Floats:
        """Each branch's current over its rating, at the worse end; 0 without a rating."""
        branches = self.network.branches
        return np.maximum(abs(self.i_from) / branches.max_i_from, abs(self.i_to) / branches.max_i_to)

    @property
    def mva_loading(self) -> Floats:
        """The same for ratings that limit apparent power, as MATPOWER's do."""
        branches = self.network.branches
        at_from, at_to = abs(self.v[branches.from_node] * self.i_from), abs(self.v[branches.to_node] * self.i_to)
        return np.maximum(at_from / branches.max_i_from, at_to / branches.max_i_to)


def reactive_shares(total: Floats, node: Ints, lowest: Floats, highest: Floats) -> Floats:
    """Each generator's part of the `total` Mvar of its `node`.

    Puts the generators of one node at the same point of their Q ranges, as MATPOWER does.
    """

    def at_node(values: Floats) -> Floats:
        return np.bincount(node, values).astype(float)[node]

    reach = abs(total[node]) + at_node(abs(np.nan_to_num([lowest, highest], posinf=0, neginf=0)).sum(axis=0))
    lowest, highest = np.maximum(lowest, -reach), np.minimum(highest, reach)
    weight = np.where(at_node(highest - lowest) > 0, highest - lowest, 1)
    return lowest + (total[node] - at_node(lowest)) * weight / at_node(weight)

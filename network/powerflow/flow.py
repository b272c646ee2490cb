"""One solved power flow, whichever method solved it."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Complexes, Floats
from network.model import Network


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

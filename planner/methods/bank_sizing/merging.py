"""Moving small continuous banks to their neighbours before rounding (Lourenço, 2012, section 4.2.2).

An OPF spreads vars thinly over many buses, where each share would round to nothing. Losses are those of the network's
resistances, so closing a site is a star-mesh transform: its vars go to its neighbours by their conductance, and the
losses rise by Q² over the sum of those conductances.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from network.arrays import Floats, Ints
from network.model import Network
from planner.methods.bank_sizing.linear_cost import linear_bank_cost
from planner.methods.bank_sizing.trial import SizingTrial

NEGLIGIBLE_KVAR = 1.0  # as in the thesis
_FEW_SITES = 100  # While more are open, none is likely to be full.


class Merger:
    def __init__(self, trial: SizingTrial) -> None:
        levels = trial.levels
        resistance = _resistance(trial.study.network, trial.nodes)
        self._conductance: Floats = np.linalg.inv(resistance).astype(float, copy=False)
        self._to_source, self._clock = resistance.diagonal(), trial.clock
        self._most_sites, self._least_kvar = (
            trial.block.slots,
            trial.configurations.kvar[trial.configurations.whole[1]] / 2,
        )
        self._most_kvar = trial.configurations.kvar[-1]
        self._cost_per_kw = abs(levels.cost_per_kw.sum() + levels.charge_per_kw.sum())
        self._site_cost = linear_bank_cost(trial).per_site * levels.cost_of_investing

    def __call__(self, kvar: Floats, thrift: float = 0) -> Floats:
        """The kvar of each site once none is too small to build, and there are not too many.

        A site is also closed where that adds less cost in losses than `thrift` times the fixed price of a site.
        """
        conductance, kvar, is_open = self._conductance.copy(), kvar.copy(), np.ones(len(kvar), bool)
        while len(sites := np.flatnonzero(is_open)):
            self._clock.remaining()
            added_kw = kvar[sites] ** 2 / conductance[sites, sites] / 1e3
            if len(sites) <= _FEW_SITES:
                added_kw += self._spilt_kw(conductance[np.ix_(sites, sites)], kvar[sites], sites)
            needless = (kvar[sites] <= self._least_kvar) | (added_kw * self._cost_per_kw < thrift * self._site_cost)
            if not (due := needless | (len(sites) > self._most_sites)).any():
                break
            site = sites[due][added_kw[due].argmin()]
            is_open[site] = False
            near = np.flatnonzero(is_open & (conductance[site] < -1e-12 * conductance[site, site]))
            share = -conductance[site, near] / conductance[site, site]
            kvar[near] += share * kvar[site]
            conductance[np.ix_(near, near)] += np.outer(share, conductance[site, near])
        return kvar * is_open

    def _spilt_kw(self, conductance: Floats, kvar: Floats, sites: Ints) -> Floats:
        """For the closing of each site: what its neighbours have no room for must come from the source instead."""
        after = kvar - conductance * (kvar / conductance.diagonal())[:, None]
        beyond = np.maximum(after - self._most_kvar, 0) ** 2 - np.maximum(kvar - self._most_kvar, 0) ** 2
        return beyond.clip(0) @ self._to_source[sites] / 1e3


def _resistance(network: Network, nodes: Ints) -> Floats:
    """The bus resistance matrix of the sites. Machines that hold a voltage take up vars, so they are earthed."""
    branches, size, resistance = network.branches, network.node_count, abs(network.branches.z.real)
    least = 1e-4 * (np.median(resistance[resistance > 0]) if resistance.any() else 1)
    rows = np.arange(len(branches))
    entries = np.repeat([1.0, -1.0], len(rows)), (np.r_[rows, rows], np.r_[branches.from_node, branches.to_node])
    incidence = sparse.csc_array(entries, shape=(len(rows), size))
    earth = np.isin(np.arange(size), np.r_[network.sources.node, network.generators.node]) / least
    laplacian = incidence.T @ sparse.diags_array(1 / np.maximum(resistance, least)) @ incidence
    injected = (np.arange(size)[:, None] == nodes).astype(float)
    driving = splu(sparse.csc_array(laplacian + sparse.diags_array(earth))).solve(injected)[nodes]
    # Each site hangs on a short lead of its own, since several can share a node.
    return driving + least * np.eye(len(nodes))

"""Where the solver starts, and the size of power that it counts in."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from network.arrays import Complexes
from network.model import Network
from scenarios.cases.demand import drawn_mva

_TYPICAL_DROP_PU = 0.05
_LEAST_DROP_PU = 1e-6  # at a typical flow; gives a branch without impedance a finite weight


def power_scale(network: Network) -> float:
    """A typical flow in MVA: what drops 5 % across the median branch, or the whole load if that is less."""
    load, z = float(abs(drawn_mva(network)).sum()), abs(network.branches.z)
    carried = _TYPICAL_DROP_PU / float(np.median(z[z > 0])) if z.any() else 0.0
    return min((size for size in (load, carried) if size > 0), default=1.0)


def unloaded_voltages(network: Network) -> Complexes:
    """The sources' mean magnitude everywhere, at the angles that phase shifts give an unloaded network.

    Behind a 150° transformer a flat start lies nearer to the low-voltage solution than to the true one. The angles
    are those of the `[node]` phasors that minimise the sum of `|v_from exp(-j shift) - v_to|² / |z|` over the branches.
    """
    branches, sources, size = network.branches, network.sources, network.node_count
    v = np.ones(size, dtype=complex)
    v[sources.node] = np.exp(1j * np.radians(sources.va_degree))
    free = np.setdiff1d(np.arange(size), sources.node)
    if len(free) and (np.angle(branches.ratio).any() or sources.va_degree.any()):
        rows, turn = np.arange(len(branches)), np.exp(-1j * np.angle(branches.ratio))
        weight = np.maximum(abs(branches.z), _LEAST_DROP_PU / power_scale(network)) ** -0.5
        entries = np.r_[turn * weight, -weight], (np.r_[rows, rows], np.r_[branches.from_node, branches.to_node])
        drop = sparse.csc_array(entries, shape=(len(rows), size))
        normal = sparse.csr_array(drop.conj().T @ drop)[free]
        v[free] = spsolve(normal[:, free].tocsc(), -normal[:, sources.node] @ v[sources.node])
    return sources.vm_pu.mean() * np.exp(1j * np.angle(v))

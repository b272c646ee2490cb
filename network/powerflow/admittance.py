"""The network as sparse admittance matrices, for the solvers that work on equations rather than on the tree."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from network.errors import InputError
from network.model import Network


class Admittances(NamedTuple):
    """Times the node voltages, these give the currents into the network at nodes, and into branches at each end."""

    nodes: sparse.csr_array  # [node, node], with shunts, without loads
    from_end: sparse.csr_array  # [branch, node]
    to_end: sparse.csr_array


def admittances(network: Network) -> Admittances:
    """Each branch is a pi circuit behind an ideal transformer of complex ratio t at its from end, as in MATPOWER:

        i_from = (y + y_from) / |t|² v_from - y / conj(t) v_to
        i_to = -y / t v_from + (y + y_to) v_to

    where y = 1 / z. All are per unit on 1 MVA.
    """
    branches, shunts, size = network.branches, network.shunts, network.node_count
    if shorted := [branches.label[row] for row in np.flatnonzero(branches.z == 0)]:
        raise InputError(f"{network.name}: {shorted[0]}: this method needs an impedance above zero on every branch")
    y, ratio, count = 1 / branches.z, branches.ratio, len(branches)
    rows, ends = np.tile(np.arange(count), 2), np.concatenate([branches.from_node, branches.to_node])
    at_from = np.concatenate([(y + branches.y_from) / abs(ratio) ** 2, -y / ratio.conj()])
    at_to = np.concatenate([-y / ratio, y + branches.y_to])
    # Entries at one place add up. Sparse products would give the same at several times the cost.
    entries = np.concatenate([at_from, at_to, shunts.y_step * shunts.step])
    into = np.concatenate([branches.from_node[rows], branches.to_node[rows], shunts.node])
    return Admittances(
        sparse.csr_array((entries, (into, np.concatenate([ends, ends, shunts.node]))), shape=(size, size)),
        sparse.csr_array((at_from, (rows, ends)), shape=(count, size)),
        sparse.csr_array((at_to, (rows, ends)), shape=(count, size)),
    )

"""The network as sparse admittance matrices, for the solvers that work on equations rather than on the tree."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from network.errors import InputError
from network.model import Network


class Admittances(NamedTuple):
    """Times the node voltages, these give the currents into the network at nodes, and into branches at each end."""

    nodes: sparse.csr_array  # with shunts, without loads
    from_end: sparse.csr_array
    to_end: sparse.csr_array


def admittances(network: Network) -> Admittances:
    branches, shunts, size = network.branches, network.shunts, network.node_count
    if shorted := [branches.label[row] for row in np.flatnonzero(branches.z == 0)]:
        raise InputError(f"{network.name}: {shorted[0]}: this method needs an impedance above zero on every branch")
    rows = np.arange(len(branches))
    at_from, at_to = (
        sparse.csr_array((np.ones(len(rows)), (rows, nodes)), shape=(len(rows), size))
        for nodes in (branches.from_node, branches.to_node)
    )
    y, ratio, diagonal = 1 / branches.z, branches.ratio, sparse.diags_array
    from_end = diagonal((y + branches.y_from) / abs(ratio) ** 2) @ at_from - diagonal(y / ratio.conj()) @ at_to
    to_end = diagonal(y + branches.y_to) @ at_to - diagonal(y / ratio) @ at_from
    to_ground = sparse.csr_array((shunts.y_step * shunts.step, (shunts.node, shunts.node)), shape=(size, size))
    nodes = at_from.T @ from_end + at_to.T @ to_end + to_ground
    return Admittances(sparse.csr_array(nodes), sparse.csr_array(from_end), sparse.csr_array(to_end))

"""Takes the branches without impedance out of a network, since an admittance matrix cannot hold them."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from network.arrays import Complexes
from network.errors import InputError
from network.model import Network

# Below this voltage drop at full load, a branch's admittance would add more rounding error than fusing it does.
_NEGLIGIBLE_DROP = 1e-9
_RATIO_TOLERANCE = 1e-9  # Ratios around a loop that differ by more than rounding would drive an infinite current.


class Fusion:
    """`fused` has one node for each group of the network's nodes that such branches join.

    A node's voltage is `scale` times its group's. The branches keep their rows: an ideal one becomes a loop on its
    group that carries only its charging current.
    """

    def __init__(self, network: Network) -> None:
        self.network = self.fused = network
        branches, loads, size = network.branches, network.loads, network.node_count
        full_load = abs(loads.s_power + loads.s_current + loads.s_impedance).sum() + abs(network.generators.p_mw).sum()
        self.ideal = abs(branches.z) * max(full_load, 1) < _NEGLIGIBLE_DROP
        self.group, self.scale = np.arange(size), np.ones(size, complex)
        if self.ideal.any():
            self._join()
            self.fused = self._fused()

    def _join(self) -> None:
        """Find each node's `group` and `scale`, both `[node]`.

        `drop @ scale = 0` states v_from / ratio = v_to on every ideal branch, with a scale of 1 at each group's root.
        Loops make it overdetermined, so it is solved by its normal equations.
        """
        network, ideal = self.network, self.network.branches.take(self.ideal)
        size, rows = network.node_count, np.arange(len(ideal))
        links = sparse.coo_array((np.ones(len(rows)), (ideal.from_node, ideal.to_node)), shape=(size, size))
        _, group = connected_components(links, directed=False)
        self.group = group.astype(np.int64)
        _, self._roots = np.unique(self.group, return_index=True)
        self._roots[self.group[network.sources.node]] = network.sources.node
        if len(set(self.group[network.sources.node])) < len(network.sources):
            raise InputError(f"{network.name}: branches without impedance join two substations; give them one")
        # Each row states that one branch has no voltage drop.
        entries = np.concatenate([1 / ideal.ratio, -np.ones(len(rows))])
        ends = np.concatenate([ideal.from_node, ideal.to_node])
        drop = sparse.csc_array((entries, (np.tile(rows, 2), ends)), shape=(len(rows), size))
        self._others = np.setdiff1d(np.arange(size), self._roots)
        self._drop = drop[:, self._others]
        self._normal = splu(sparse.csc_array(self._drop.conj().T @ self._drop))
        known = drop[:, self._roots] @ np.ones(len(self._roots))
        self.scale[self._others] = self._normal.solve(-(self._drop.conj().T @ known))
        if (clash := abs(drop @ self.scale)).max() > _RATIO_TOLERANCE:
            label = ideal.label[clash.argmax()]
            raise InputError(f"{network.name}: {label}: is in a loop without impedance whose ratios do not agree")

    def _fused(self) -> Network:
        network, group, scale, magnitude = self.network, self.group, self.scale, abs(self.scale)
        branches, loads, shunts = network.branches, network.loads, network.shunts
        sources, generators = network.sources, network.generators
        at_to = magnitude[branches.to_node] ** 2
        ratio = branches.ratio * scale[branches.to_node] / scale[branches.from_node]
        return Network(
            network.name,
            network.vn_kv[self._roots],
            replace(network.buses, node=np.where(network.buses.node < 0, -1, group[network.buses.node])),
            replace(
                branches,
                from_node=group[branches.from_node],
                to_node=group[branches.to_node],
                z=np.where(self.ideal, 1, branches.z / at_to),
                y_from=branches.y_from * at_to,
                y_to=branches.y_to * at_to,
                ratio=np.where(self.ideal, 1, ratio),
            ),
            replace(sources, node=group[sources.node]),
            replace(
                loads,
                node=group[loads.node],
                s_current=loads.s_current * magnitude[loads.node],
                s_impedance=loads.s_impedance * magnitude[loads.node] ** 2,
            ),
            replace(shunts, node=group[shunts.node], y_step=shunts.y_step * magnitude[shunts.node] ** 2),
            replace(generators, node=group[generators.node], vm_pu=generators.vm_pu / magnitude[generators.node]),
        )

    def spread(self, v_fused: Complexes) -> Complexes:
        """The voltages of the network's nodes, along the last axis."""
        return v_fused[..., self.group] * self.scale

    def ideal_currents(self, surplus: Complexes) -> Complexes:
        """The series currents of the ideal branches that carry off each node's surplus; parallel ones share evenly."""
        return self._drop @ self._normal.solve(surplus[self._others])

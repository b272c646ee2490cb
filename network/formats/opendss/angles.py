"""Taking the phase shifts out of a network, which changes no magnitude and no power."""

import numpy as np

from network.arrays import Floats
from network.formats.faults import listed, refuse
from network.formats.opendss.script import Script
from network.model import Network
from network.model.graph import ROOT, Step, walk

_ROUNDING_DEGREES = 1e-7


def source_angles(script: Script, network: Network) -> Floats:
    """Each source's angle in degrees once the shifts are gone. Refuses a loop around which they do not cancel."""
    branches, sources = network.branches, network.sources
    shift, lag = np.angle(branches.ratio, deg=True), np.full(network.node_count, np.nan)
    if not (shifting := abs(shift) > _ROUNDING_DEGREES).any():
        return sources.va_degree
    edges = list(zip(branches.from_node.tolist(), branches.to_node.tolist(), strict=True))
    trees: dict[int, Step] = {}
    for root in sources.node.tolist():
        if root not in trees:
            trees |= walk(network.node_count, edges, [root])
    for node, (parent, row) in trees.items():
        lag[node] = 0 if parent == ROOT else lag[parent] + (shift[row] if node == edges[row][1] else -shift[row])

    def path(node: int) -> set[int]:
        rows = set()
        while trees[node].parent != ROOT:
            node, row = trees[node]
            rows.add(row)
        return rows

    left = (lag[branches.from_node] + shift - lag[branches.to_node] + 180) % 360 - 180
    faults = []
    for row in np.flatnonzero(abs(left) > _ROUNDING_DEGREES).tolist():
        loop = path(edges[row][0]) ^ path(edges[row][1]) | {row}
        faults.append(
            f"{listed(branches.label[one] for one in sorted(loop) if shifting[one])}: a phase shift of"
            f" {abs(left[row]):.6g} degrees remains around a loop, which cannot be written for OpenDSS;"
            " open the loop, or export a level for pandapower"
        )
    refuse(network.name, list(dict.fromkeys(faults)))
    labels = listed(branches.take(shifting).label)
    script.warn(f"the phase shifts of {labels} are left out, which changes no voltage magnitude, current or power")
    return sources.va_degree + lag[sources.node]

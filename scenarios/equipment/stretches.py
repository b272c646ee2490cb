"""The runs of line that a crew would string in one job."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from network.model import Network
from network.model.graph import depths
from scenarios.equipment.branches import end_nodes, has_switch

Stretch = tuple[int, ...]  # rows of the network's branches
_SAME = 0.02  # relative; a table's ohms and lengths are rounded to a few digits
_SECONDARY_KV = 1


def runs_of(network: Network, rows: Sequence[int]) -> list[Stretch]:
    """These lines in runs of one conductor, each in order from the substation.

    A run ends at a substation, at a junction, and at a line that has a switch. A service transformer makes no junction.
    """
    chosen = set(rows).difference(np.flatnonzero(has_switch(network)).tolist())
    ends, kv = end_nodes(network), network.vn_kv
    meeting = defaultdict[int, list[int]](list)
    for row, (start, end) in enumerate(ends.T.tolist()):
        for node, other in ((start, end), (end, start)):
            if not kv[other] <= _SECONDARY_KV < kv[node]:
                meeting[node].append(row)
    joints = [
        (lines[0], lines[1])
        for node, lines in meeting.items()
        if len(lines) == 2 and chosen.issuperset(lines) and node not in network.sources.node
        if _same_conductor(network, *lines)
    ]
    beside = defaultdict[int, list[int]](list)
    for one, other in joints:
        beside[one].append(other)
        beside[other].append(one)
    depth, taken, runs = depths(network)[ends].max(axis=0), set[int](), []
    for row in sorted(rows, key=lambda row: (len(beside[row]) > 1, depth[row], row)):  # The ends of runs come first.
        run, ahead = [], [row]
        while ahead := [line for line in ahead if line not in taken]:
            run.append(ahead[0])
            taken.add(ahead[0])
            ahead = beside[ahead[0]]
        runs.append(tuple(run))
    return sorted(filter(None, runs), key=min)


def _same_conductor(network: Network, one: int, other: int) -> bool:
    branches, both = network.branches, [one, other]
    per_km, rating = branches.z[both] / branches.length_km[both], branches.max_i_from[both]
    return all(np.isclose(own[0], own[1], rtol=_SAME, atol=0) for own in (per_km, rating))

"""Branches in the form that OpenDSS's lines and transformers share, without the nodes that are no bus.

A *link* is a star of *arms*. From its node inwards an arm has a tap, a fixed ratio, a shunt and a series impedance, the
last two per unit of the voltage behind the ratio. Taking out star points and open line ends is exact, and leaves no
voltage in the script to which the limits do not apply.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.model import FROM_END, TO_END, UNSUPPLIED, BranchEnd, Network
from network.model.devices import Tap


@dataclass(frozen=True, eq=False)
class Arm:
    end: BranchEnd
    node: int
    ratio: float
    y: complex
    z: complex
    max_i: float
    taps: Sequence[Tap] = ()

    @property
    def tap(self) -> float:
        """At the first step."""
        return float(np.prod([tap.ratio[0] for tap in self.taps]))

    @property
    def moving(self) -> Tap | None:
        return next((tap for tap in self.taps if tap.control), None)

    @property
    def y_at_node(self) -> complex:
        return self.y / (self.ratio * self.tap) ** 2


class Link(NamedTuple):
    label: str
    arms: Sequence[Arm]  # one for a branch whose other end is open

    @property
    def z(self) -> complex:
        """From end to end, if it has two."""
        return sum((arm.z for arm in self.arms), 0j)


def links_of(network: Network, taps: Sequence[Tap], least_z: Floats) -> list[Link]:
    branches, at_end = network.branches, defaultdict(list)
    for tap in taps:
        at_end[tap.branch, tap.end].append(tap)
    links = {}
    for row, label in enumerate(branches.label):
        start, stop, z = int(branches.from_node[row]), int(branches.to_node[row]), complex(branches.z[row])
        if abs(z) < (least := max(least_z[start], least_z[stop])):
            z = 1j * least
        first = Arm(
            (row, FROM_END), start, abs(branches.ratio[row]), branches.y_from[row], z / 2, branches.max_i_from[row]
        )
        second = Arm((row, TO_END), stop, 1.0, branches.y_to[row], z / 2, branches.max_i_to[row])
        links[row] = Link(label, [replace(arm, taps=at_end[arm.end]) for arm in (first, second)])
    _remove_inner_nodes(links, _inner_nodes(network))
    return [links[row] for row in sorted(links)]


def _inner_nodes(network: Network) -> Collection[int]:
    """Those without a bus or any equipment. A network of one bus keeps them: a lossy shunt must name a second."""
    if (network.buses.node != UNSUPPLIED).sum() < 2:
        return ()
    tables = (network.buses, network.loads, network.shunts, network.sources, network.generators)
    return np.setdiff1d(np.arange(network.node_count), np.concatenate([table.node for table in tables])).tolist()


def _remove_inner_nodes(links: dict[int, Link], inner: Collection[int]) -> None:
    around = defaultdict(list)
    for row, link in links.items():
        for arm in link.arms:
            around[arm.node].append(row)
    # Open ends go first, since one can hang on a star point.
    for node in sorted(inner, key=lambda node: len(around[node])):
        rows = [row for row in around[node] if row in links]
        if len(set(rows)) == len(around[node]) and (joined := _joined([links[row] for row in rows], node)):
            for row in rows:
                del links[row]
            links[rows[0]] = joined


def _joined(parts: Sequence[Link], node: int) -> Link | None:
    """The star that acts as these links do at their other ends, if OpenDSS has an element for it.

    With `Y` the admittance of each arm and `y` the shunt at the centre, each arm's impedance grows by the factor
    `1 + y / ΣY`, and it gets the share `Y / (y + ΣY)` of that shunt.
    """
    arms, centre = list[Arm](), 0j
    for part in parts:
        near, far = ([arm for arm in part.arms if (arm.node == node) == here] for here in (True, False))
        if len(near) != 1 or len(far) > 1 or near[0].moving:
            return None
        centre += near[0].y_at_node
        turns = near[0].ratio * near[0].tap
        arms += [replace(arm, ratio=arm.ratio / turns, y=arm.y / turns**2, z=part.z * turns**2) for arm in far]
    total = sum(1 / arm.z for arm in arms)
    if len(arms) > 3 or total == 0 or (len(arms) == 1 and arms[0].moving):
        return None
    arms = [replace(arm, z=arm.z * (1 + centre / total), y=arm.y + centre / arm.z / (centre + total)) for arm in arms]
    return Link(_shared_label([part.label for part in parts]), arms)


def _shared_label(labels: Sequence[str]) -> str:
    words = zip(*(label.split() for label in labels), strict=False)
    return " ".join(same[0] for same in words if len(set(same)) == 1).strip(" ,:") or labels[0]

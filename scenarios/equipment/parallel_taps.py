"""Transformers in parallel move together, since unequal taps drive vars around between them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model import BranchEnd, Network
from network.model.graph import depths
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import conductors_at
from scenarios.equipment.voltage_control import Regulator, TapChanger, VoltageControl


class Gang(NamedTuple):
    """Controls that move as one. A control that moves alone is a gang too."""

    members: tuple[int, ...]  # places among the controls; the first leads
    positions: Ints  # [member, setting]: the leader's rise in steps of one

    @property
    def lowest(self) -> int:
        return int(self.positions[0, 0])

    @property
    def highest(self) -> int:
        return int(self.positions[0, -1])

    def following(self, leader: Ints) -> Ints:
        """`[member, ...]`: where each stands when the leader is at these positions, or as near as the gang gets."""
        return self.positions[:, np.clip(leader, self.lowest, self.highest) - self.lowest]


class TapControls(NamedTuple):
    controls: tuple[VoltageControl, ...]  # those that the study lists, and then the partners of its transformers
    gangs: tuple[Gang, ...]

    def beside(self, others: Sequence[VoltageControl]) -> "TapControls":
        """With more controls at the end, which each move alone."""
        places = enumerate(others, start=len(self.controls))
        alone = (Gang((place,), np.arange(one.lowest, one.highest + 1)[None]) for place, one in places)
        return TapControls((*self.controls, *others), (*self.gangs, *alone))


def tap_controls(network: Network, changers: Sequence[TapChanger], regulators: Sequence[Regulator]) -> TapControls:
    controls = [section.control(network) for section in (*changers, *regulators)]
    listed, ganged = len(controls), {place for place, changer in enumerate(changers) if not changer.independent}
    if ganged:
        taken, depth = {(control.branch, control.end) for control in controls}, depths(network)
        others = (TapChanger(transformer=label).control(network) for label in network.taps.label)
        controls += [other for other in others if (other.branch, other.end) not in taken]
        ganged |= set(range(listed, len(controls)))
        feeds = {place: {_fed(network, end) for end in load_ends(network, depth, controls[place])} for place in ganged}
    gangs, waiting, kept = [], list(range(len(controls))), controls[:listed]
    while waiting and waiting[0] < listed:
        leader = waiting.pop(0)
        members, positions = [leader], np.arange(controls[leader].lowest, controls[leader].highest + 1)[None]
        for other in [other for other in waiting if {leader, other} <= ganged and feeds[leader] & feeds[other]]:
            # A study that gives the two no position in common has set them apart.
            if (together := _together(network, depth, controls[leader], controls[other], positions)).size:
                waiting.remove(other)
                members.append(other if other < listed else len(kept))
                kept += [controls[other]] * (other >= listed)
                positions = together
        gangs.append(Gang(tuple(members), positions))
    return TapControls(tuple(kept), tuple(gangs))


def load_side(network: Network, depth: Ints, control: VoltageControl) -> int:
    """The end of its branch that is further from the substations."""
    start, end = (depth[_node(network, (control.branch, side))] for side in range(2))
    return int(end > start) if start != end else 1 if control.tap_row is not None else control.end


def load_ends(network: Network, depth: Ints, control: VoltageControl) -> list[BranchEnd]:
    """Where a transformer meets the buses that it feeds: one end, or those beyond a star point; none if it is open."""
    end, buses, branches = (control.branch, load_side(network, depth, control)), network.buses.node, network.branches
    if (node := _node(network, end)) in buses:
        return [end]
    windings = np.flatnonzero((branches.from_node == node) & np.isin(branches.to_node, buses))
    return [(int(winding), 1) for winding in windings if winding != control.branch]


def _node(network: Network, end: BranchEnd) -> int:
    branch, side = end
    return int((network.branches.from_node, network.branches.to_node)[side][branch])


def _fed(network: Network, end: BranchEnd) -> Hashable:
    """Single-phase regulators between the same buses are not in parallel, since each has its own conductors."""
    return conductors_at(network, end) if isinstance(network, MultiphaseNetwork) else _node(network, end)


def _together(network: Network, depth: Ints, leader: VoltageControl, other: VoltageControl, positions: Ints) -> Ints:
    """The gang's positions with a row for the other, where it comes within about half a step of the leader."""

    def boost(control: VoltageControl, position: Ints) -> Floats:
        """The logarithm of what the tap adds to the loads' voltage, over its neutral position."""
        side = 1 if control.end == load_side(network, depth, control) else -1
        return side * np.log(control.ratio(position) / control.ratio(control.neutral))

    own = np.arange(other.lowest, other.highest + 1)
    apart = abs(boost(leader, positions[0])[:, None] - boost(other, own))
    return np.vstack([positions, own[apart.argmin(axis=1)]])[:, apart.min(axis=1) <= 0.6 * abs(other.step_pu)]

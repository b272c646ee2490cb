"""Whether a first study lets the plan move the network's open points."""

from typing import NamedTuple

from network.model import Network
from network.model.changes import ties, with_switches
from scenarios.equipment.switches import can_change, loops_closed_by


class SwitchOffer(NamedTuple):
    ties: int
    every_line: bool  # is taken to have a switch, since the file shows none that could be opened
    held_back: str  # why the section is only shown; empty if it is in force


def switch_offer(network: Network, *, ratings_eased: bool) -> SwitchOffer | None:
    if not (open_points := ties(network)):
        return None
    every_line = {label for label, _ in network.switchgear.own} <= set(open_points)
    switched, held_back = with_switches(network, "all" if every_line else None), ""
    if not can_change(switched):
        return None
    if loops_closed_by(switched):
        held_back = "it would also open the loops that are closed today"
    elif ratings_eased:
        held_back = "it could then load lines up to max_loading_percent"
    return SwitchOffer(len(open_points), every_line, held_back)

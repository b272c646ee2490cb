"""What a planner should know of the switches, regulators and conductors that a study offers, or could."""

from collections.abc import Iterator

import numpy as np

from network.model import Network
from network.model.changes import ties
from scenarios.equipment.branches import is_primary_line
from scenarios.equipment.switches import can_change
from scenarios.study.spec import Spec

_MOST_NAMED = 3


def branch_notes(spec: Spec, network: Network) -> Iterator[str]:
    """`network` is the study's, with its switches."""
    yield from _on_switches(spec, network)
    if spec.reconductoring and spec.reconductoring.branches == "all" and isinstance(spec.reconductoring.stretches, str):
        unknown = np.flatnonzero(is_primary_line(network) & np.isnan(network.branches.length_km))
        if lines := [network.branches.label[row] for row in unknown]:
            yield f"reconductoring: leaves out {_some(lines)}, for which {network.name} gives no length"
    rated = spec.reconductoring or (spec.new_regulators and any(unit.max_i_a for unit in spec.new_regulators.units))
    if rated and not spec.limits.ratings:
        yield "limits.ratings is false, so the ratings of new regulators and conductors are not checked either"


def _on_switches(spec: Spec, network: Network) -> Iterator[str]:
    if spec.switches is None:
        if open_ties := ties(network):
            table = "[switches]" if network.switchgear.own else '[switches] with switchable = "all"'
            yield f"keeps {_some(open_ties)} open; to let the plan move the open points, add {table}"
    elif not can_change(network):
        cause = f"{network.name} has no open branch that could be closed, and no loop that could be opened"
        if spec.switches.switchable != "all" and (ties(network) or network.switchgear.ties.label or network.loop_count):
            cause = 'no loop has both an open and a closed switch; list more under switchable, or set it to "all"'
        yield f"switches: there is nothing to switch: {cause}"


def _some(labels: list[str] | tuple[str, ...]) -> str:
    if len(labels) > _MOST_NAMED:
        return f"{', '.join(labels[: _MOST_NAMED - 1])} and {len(labels) - _MOST_NAMED + 1:,} more"
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))

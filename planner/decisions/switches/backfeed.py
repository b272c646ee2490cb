"""Regulators that another topology would feed from behind.

A feeder's own regulator holds the voltage on one side. If that side is the supplied one, its tap runs to an end.
"""

from collections.abc import Collection, Iterator

import numpy as np

from network.model.graph import walk
from network.model.multiphase import MultiphaseNetwork
from results.records.evaluation import Violation
from results.wording import listed
from scenarios.equipment.branches import end_nodes
from scenarios.equipment.switches import loops_closed_by
from scenarios.study.study import Study


class Backfeed:
    """`outlets` has, by the row of its branch, the node that each of the feeder's own regulators must feed.

    Left out are those whose tap the plan sets, and those that are fed from behind today.
    """

    def __init__(self, study: Study) -> None:
        self._network = network = study.today.network
        self._ends, self.outlets = end_nodes(network), dict[int, int]()
        self._controls, self._open_today = study.today.controls, np.flatnonzero(network.switches.closed == 0)
        set_by_plan = {control.tap_row for control in self._controls}
        if isinstance(network, MultiphaseNetwork):
            for control in (own for own in network.circuit.regulators if own.tap not in set_by_plan):
                row = int(network.taps.branch[control.tap])
                winding = network.circuit.branches[row].terminal[control.conductors[0]]
                self.outlets[row] = int(self._ends[min(winding, 1), row])
        if self.outlets and not loops_closed_by(network):
            for row in self.fed_from_behind(self._open_today.tolist()):
                del self.outlets[row]

    def fed_from_behind(self, opened: Collection[int]) -> list[int]:
        """Those of `outlets`, with these rows of the switches open."""
        nearer = self._supplied_ends(self.outlets, opened)
        return [row for row, outlet in self.outlets.items() if nearer.get(row) == outlet]

    def violations(self, opened: Collection[int]) -> Iterator[Violation]:
        for row in self.fed_from_behind(opened):
            says = "the plan feeds it from behind, and its control acts only forwards"
            yield Violation.of("backfeed", self._network.branches.label[row], None, None, says)

    def warnings(self, opened: Collection[int]) -> Iterator[str]:
        """On those whose tap the plan sets. Their positions hold either way, but not the controller on site."""
        rows = [control.branch for control in self._controls]
        before, after = (self._supplied_ends(rows, own) for own in (self._open_today.tolist(), opened))
        if turned := [one.name for one in self._controls if before.get(one.branch) != after.get(one.branch)]:
            yield f"the plan reverses the flow through {listed(turned)}, which must be able to regulate that way"

    def _supplied_ends(self, rows: Collection[int], opened: Collection[int]) -> dict[int, int]:
        """For each of these branches, the end that a walk from the substations reaches first."""
        if not rows:
            return {}
        network = self._network
        closed = np.delete(self._ends, network.switches.branch[list(opened)], axis=1)
        reached = walk(network.node_count, closed.T.tolist(), network.sources.node.tolist())
        turn = {node: turn for turn, node in enumerate(reached)}
        return {row: min(self._ends[:, row].tolist(), key=lambda node: turn.get(node, len(turn))) for row in rows}

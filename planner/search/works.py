"""What a plan does to the network's own branches."""

from collections.abc import Sequence
from typing import NamedTuple

from network.model import FROM_END, TO_END
from network.model.changes import Changes, rebuilt
from network.model.graph import depths
from scenarios.equipment.new_regulators import RegulatorUnit, sited
from scenarios.study.study import Study


class Works(NamedTuple):
    changes: Changes = Changes()
    regulators: Sequence[tuple[int, RegulatorUnit]] = ()  # each with the row of its branch

    def built(self, study: Study) -> Study:
        """A regulator stands at the end away from the substation. Raises `LookupError` if a bus has no supply."""
        if not self.regulators:
            return study.built(self.changes, ())
        network = rebuilt(study.network, Changes(self.changes.open))
        depth, branches = depths(network), network.branches
        forwards = depth[branches.to_node] >= depth[branches.from_node]
        regulators = [sited(network, unit, row, TO_END if forwards[row] else FROM_END) for row, unit in self.regulators]
        return study.built(self.changes, regulators)

"""A study as a problem for the search."""

from collections.abc import Sequence

from ga.individual import Genes
from network.powerflow.interface import PowerFlow
from planner.search.block import GeneBlock
from planner.search.genome import Encoding
from planner.search.levels import LevelArrays
from planner.search.memory import Memory
from planner.search.objective import Bought, Objective
from planner.search.scoring import Scorer
from planner.search.settings import Settings


class Problem:
    """Minimise the cost of `objective` over the genomes of `encoding`, among those without violation."""

    def __init__(self, levels: LevelArrays, blocks: Sequence[GeneBlock], jobs: int = 1) -> None:
        self.study, self.levels = levels.study, levels
        self.encoding = Encoding(blocks, levels.count)
        self.objective = Objective(levels, blocks, jobs)
        self.score = Scorer(self.encoding, self.objective)
        self.memory = Memory()
        self.memory.declare(levels.power_flow, *levels.power_flow.learnt)

    def nothing_bought(self) -> Genes:
        """One genome, with every control at rest."""
        return self.encoding.join(self.encoding.empty())[0]

    def power_flow_of(self, settings: Settings) -> PowerFlow:
        """On the network as the first case has it, or else on today's."""
        if not any(block.variant_columns for block in self.encoding.equipped):
            return self.levels.power_flow
        return self.objective.variants.solver(self.objective.cases(settings)) or self.levels.power_flow

    def bought(self, batch: Genes) -> Bought:
        return self.objective.bought(self.encoding.split(batch).equipment, len(batch))

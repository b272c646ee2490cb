"""What the methods that size banks share while they run."""

import numpy as np

from planner.decisions.banks.placement.candidates import BankCandidates
from planner.decisions.registry import kinds_of
from planner.methods.context import MethodContext, NotApplicable, Trial


class SizingTrial(Trial):
    """Raises `NotApplicable` if there are no banks to size."""

    def __init__(self, context: MethodContext) -> None:
        super().__init__(context)
        self.study, self.clock, self.levels = context.study, context.clock, self.candidates.problem.levels
        self.banks = BankCandidates(self.candidates)
        self.block, self.configurations = self.banks.block, self.banks.configurations
        if not self.block.slots:
            raise NotApplicable("it sizes new banks, and the study offers none")
        others = {block.key for block in self.candidates.encoding.equipped if block is not self.block}
        context.notes += [
            f"it sizes banks only, and buys no {kind.noun}" for kind in kinds_of(self.study) if kind.key in others
        ]
        # An OPF is of a balanced network, where each bus has one node.
        self.nodes = np.array([self.study.network.node_of(bus) for bus in self.study.bank_sites], np.int64)

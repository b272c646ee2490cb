"""Candidates, seen as sets of banks."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.decisions.banks.placement.configurations import BankConfigurations
from planner.decisions.banks.search.genes import BankGenes
from planner.search.block import Slots
from planner.search.candidates import Candidate, Candidates

Banks = Mapping[int, Ints]  # for each site in use, its size at each level
_configurations = lru_cache(maxsize=2)(BankConfigurations)  # A catalogue never changes, so its identity is its key.


class BankCandidates:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates, self.block = candidates, candidates.encoding.block(BankGenes)
        self.configurations = _configurations(candidates.problem.study.catalogue)

    def of(self, candidate: Candidate) -> dict[int, Ints]:
        slots, levels = self._candidates.choices(candidate).slots(self.block), self._candidates.encoding.level_count
        pairs = zip(slots.site[0].tolist(), slots.option[0], strict=True)
        return {site: np.resize(size, levels) for site, size in pairs if size.any()}

    def genomes(self, options: Sequence[Banks], like: Candidate) -> Genes:
        """Each set of banks, with all other equipment and the controls of `like`."""
        shape, levels = (len(options), max(1, *map(len, options))), self.block.option_levels
        slots = Slots(np.zeros(shape, np.int64), np.zeros((*shape, levels), np.int64))
        for row, banks in enumerate(options):
            for slot, (site, sizes) in enumerate(banks.items()):
                slots.site[row, slot], slots.option[row, slot] = site, sizes[:levels]
        others = self._candidates.choices(like).copies(len(options))
        return self._candidates.encoding.join(others.with_slots(self.block, slots))

    def best(self, options: Sequence[Banks], like: Candidate, surcharge: float = 0) -> Candidate:
        return self._candidates.best(self.genomes(options, like), surcharge)

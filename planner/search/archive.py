"""The best genome found for each good set of equipment, and how to pick the ones worth a closer look."""

import numpy as np

from ga.individual import Genes, Scores
from network.arrays import Ints
from planner.search.encoding import Encoding
from planner.search.problem import BREACH

_SIZE = 150


def shortlist(scores: Scores, count: int) -> Ints:
    """The most promising rows, when a better dispatch may yet remove a violation at a price that is not known.

    Rows are ranked under penalties from none to overwhelming, and each ranking gives its best in turn.
    """
    violation, cost = scores
    usable = np.flatnonzero((violation < BREACH) & np.isfinite(cost))
    if len(usable) <= count:
        return np.append(usable, np.setdiff1d(np.lexsort((cost, violation)), usable, assume_unique=True))[:count]
    violation, cost = violation[usable], cost[usable]
    rankings = [np.lexsort((cost, violation))]
    if violation.any():
        scale = (np.median(cost) - cost.min()) / np.median(violation[violation > 0])
        rankings += [(cost + factor * scale * violation).argsort(kind="stable") for factor in (0, 0.1, 1, 10)]
    in_turn = np.column_stack(rankings).ravel()
    return usable[in_turn[np.sort(np.unique(in_turn, return_index=True)[1])][:count]]


class Archive:
    def __init__(self, encoding: Encoding) -> None:
        self._equipment = encoding.slots * (1 + encoding.bank_levels) + 2 * encoding.unit_slots  # how many genes
        self._best: dict[bytes, tuple[float, float, Genes]] = {}

    def add(self, batch: Genes, scores: Scores) -> None:
        for row in shortlist(scores, _SIZE):
            key, score = batch[row, : self._equipment].tobytes(), (float(scores[0][row]), float(scores[1][row]))
            if key not in self._best or score < self._best[key][:2]:
                self._best[key] = (*score, batch[row].copy())
        if len(self._best) > 4 * _SIZE:
            keys, scores = list(self._best), self.contents()[1]
            self._best = {keys[row]: self._best[keys[row]] for row in shortlist(scores, 2 * _SIZE)}

    def contents(self) -> tuple[Genes, Scores]:
        violation, cost, genomes = (np.array(column) for column in zip(*self._best.values(), strict=True))
        return genomes, (violation, cost)

"""The best genome found for each good set of equipment, and how to pick the ones worth a closer look."""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes, Scores
from network.arrays import Floats, Ints
from planner.search.genome import Encoding
from planner.search.objective import BREACH

_SIZE = 150  # sets of equipment that one batch can add
_PENALTIES = (0, 0.1, 1, 10)  # on a typical violation, in multiples of the typical spread of the costs


def shortlist(scores: Scores, count: int) -> Ints:
    """The most promising rows, when a better dispatch may yet remove a violation at a price that is not known.

    Rows are ranked under penalties from none to overwhelming, and each ranking gives its best in turn.
    """
    violation, cost = scores
    usable = np.flatnonzero((violation < BREACH) & np.isfinite(cost))
    if len(usable) <= count:
        return np.append(usable, np.setdiff1d(scores.ranking(), usable, assume_unique=True))[:count]
    violation, cost = violation[usable], cost[usable]
    rankings = [np.lexsort((cost, violation))]
    if violation.any():
        scale = (_median(cost) - cost.min()) / _median(violation[violation > 0])
        rankings += [(cost + factor * scale * violation).argsort(kind="stable") for factor in _PENALTIES]
    in_turn = np.column_stack(rankings).ravel()
    return usable[in_turn[np.sort(np.unique(in_turn, return_index=True)[1])][:count]]


def _median(values: Floats) -> float:
    """On a small batch, numpy's takes ten times as long."""
    rising = np.sort(values)
    return float(rising[(len(values) - 1) // 2] + rising[len(values) // 2]) / 2


class _Kept(NamedTuple):
    violation: float
    cost: float
    genes: Genes


class Archive:
    def __init__(self, encoding: Encoding) -> None:
        self._equipment_genes = encoding.equipment_genes
        self._best: dict[bytes, _Kept] = {}

    def add(self, batch: Genes, scores: Scores) -> None:
        for row in shortlist(scores, _SIZE).tolist() if len(batch) > _SIZE else range(len(batch)):
            key, violation, cost = (
                batch[row, : self._equipment_genes].tobytes(),
                scores.violation[row],
                scores.cost[row],
            )
            if (kept := self._best.get(key)) is None or (violation, cost) < (kept.violation, kept.cost):
                self._best[key] = _Kept(float(violation), float(cost), batch[row].copy())
        if len(self._best) > 4 * _SIZE:
            keys, (_, scores) = list(self._best), self.contents()
            self._best = {keys[row]: self._best[keys[row]] for row in shortlist(scores, 2 * _SIZE)}

    def leaders(self, count: int) -> tuple[Genes, Scores] | None:
        if not self._best:
            return None
        genomes, scores = self.contents()
        return genomes[rows := shortlist(scores, count)], scores.take(rows)

    def contents(self) -> tuple[Genes, Scores]:
        violation, cost, genomes = (np.array(column) for column in zip(*self._best.values(), strict=True))
        return genomes, Scores(violation, cost)

"""New generators in greedy placement."""

import numpy as np

from planner.decisions.generators.dispatch.sizing import SizedDispatch
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.search.moves import exchanged, owned
from planner.decisions.generators.siting.resiting import Resiting
from planner.search.candidates import Candidate, Candidates, Placement
from planner.search.operators.context import OperatorContext

_REDISPATCHED = 8  # of the best changes, and as many of the cheapest


class UnitPlacement(Placement):
    def __init__(self, candidates: Candidates, surcharge: float) -> None:
        self._candidates, self._surcharge = candidates, surcharge
        self._sizing = SizedDispatch(candidates.problem, surcharge)
        self._resiting = Resiting(OperatorContext(candidates.problem, np.random.default_rng(0)), surcharge)

    def change(self, candidate: Candidate) -> Candidate:
        """Buy, move, exchange or drop one, and choose all free sizes anew."""
        encoding, genes = self._candidates.encoding, candidate.genes
        self._candidates.check_time()
        block = encoding.block(GeneratorGenes)
        shape = (min(owned(encoding, genes) + 1, block.slots), block.sites, block.offer.count + 1)
        slot, site, unit = np.indices(shape).reshape(3, -1)
        batch = np.unique(exchanged(encoding, genes, slot, site, unit), axis=0)
        scores = self._candidates.problem.score(batch)
        batch = batch[np.union1d(scores.ranking()[:_REDISPATCHED], scores.cost.argsort()[:_REDISPATCHED])]
        if block.offer.is_free.any():  # A site can be judged only with its own best size, which the model gives.
            batch = self._sizing.resized(np.vstack([genes, batch, self._resiting.one_change(genes)]))
        return self._candidates.best(batch, self._surcharge)

"""Kicks for kinds whose changes can stand in for those of another kind."""

from collections.abc import Callable

from ga.individual import Genes
from planner.search.block import GeneBlock
from planner.search.operators.context import OperatorContext

Change = Callable[[Genes], Genes]


def kick_from(context: OperatorContext, block: GeneBlock, move: Change) -> Change | None:
    """Half the time it does without this kind, and else it takes any of the move's proposals, though that be no gain.

    None if there is no other kind to adapt to it.
    """
    encoding, rng = context.problem.encoding, context.rng

    def kick(genes: Genes) -> Genes:
        proposed = encoding.join(encoding.split(genes[None]).with_slots(block, block.empty()))
        if (proposed == genes).all() or rng.random() < 0.5:
            proposed = move(genes)
        return proposed[rng.integers(len(proposed))] if len(proposed) else genes

    return kick if len(encoding.equipped) > 1 else None

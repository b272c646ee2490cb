"""The operators that need to know no kind of decision."""

from collections.abc import Sequence

import numpy as np

from ga.individual import Genes
from ga.operators import step_neighbours
from planner.search.block import GeneBlock
from planner.search.genome import Encoding
from planner.search.operators.context import OperatorContext
from planner.search.settings import Choices

_SHAKEN = 0.7  # of the children; the others show what their crossover is worth
_LEAST_STEPS, _MOST_STEPS = 8, 128  # for one child
_NODE_FLOWS = 100_000  # nodes times flows for one child


class GeneSteps:
    """The local improvement of Pereira Junior, Mantovani and Costa: a change of ±1 in one gene."""

    name = "gene steps"

    def __init__(self, context: OperatorContext) -> None:
        self._encoding, self._rng = context.problem.encoding, context.rng
        nodes = context.problem.levels.power_flow.monitors.node_count
        self._most = int(np.clip(_NODE_FLOWS // nodes, _LEAST_STEPS, _MOST_STEPS))

    def propose(self, genes: Genes) -> Genes:
        encoding = self._encoding
        return encoding.repair(step_neighbours(genes, encoding.lower, encoding.upper, self._rng, self._most))


def sample(context: OperatorContext, count: int) -> Genes:
    """Random plans. The first buys nothing."""
    encoding, rng = context.problem.encoding, context.rng
    equipment = {block.key: block.sample(rng, count) for block in encoding.blocks}
    shape = (count, *encoding.control_low.shape)
    drawn = encoding.join(Choices(equipment, rng.integers(encoding.control_low, encoding.control_high + 1, size=shape)))
    drawn[0] = context.problem.nothing_bought()
    return drawn


def shake(context: OperatorContext, genes: Genes) -> Genes:
    """A new start: the plan, with some of its equipment exchanged for that of a random one."""
    return _shaken(context.problem.encoding, genes, context.problem.encoding.active, context.rng)


def mutate(context: OperatorContext, genes: Genes, rng: np.random.Generator) -> Genes:
    """Shake one kind of decision alone, so that the others can adapt to it."""
    if rng.random() >= _SHAKEN:
        return genes
    encoding = context.problem.encoding
    return _shaken(
        encoding, encoding.repair(genes[None])[0], [encoding.active[rng.integers(len(encoding.active))]], rng
    )


def _shaken(encoding: Encoding, genes: Genes, blocks: Sequence[GeneBlock], rng: np.random.Generator) -> Genes:
    plan = encoding.split(genes[None].copy())
    for block in blocks:
        slots = block.shake(
            plan.slots(block), plan.controls[..., encoding.columns[block.key]], block.sample(rng, 1), rng
        )
        plan = plan.with_slots(block, slots)
    return encoding.join(plan)[0]

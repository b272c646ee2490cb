"""The search's operators on new generators, as the study's settings choose them."""

from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Move, Operator
from planner.decisions.generators.dispatch.convex import warm_up
from planner.decisions.generators.dispatch.sizing import SizedDispatch
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.generators.search.moves import UnitChanges, scaled
from planner.decisions.generators.siting.resiting import Resiting
from planner.search.operators.context import OperatorContext, Operators

_MOST_STEPS = 16  # of whole-number controls, in one batch


def generator_operators(context: OperatorContext) -> Operators:
    problem = context.problem
    block, spec = problem.encoding.block(GeneratorGenes), problem.study.spec
    if not block.slots:
        return Operators(warm_up=warm_up) if block.control_count else Operators()
    if not spec.search.uses("extra_moves"):
        return Operators(moves=[UnitChanges(context)])
    resiting, sizing = Resiting(context), SizedDispatch(problem)
    far: list[Operator] = [Move("generator wandering", resiting.wander)]
    has_free_sizes = bool(block.offer.is_free.any())
    if has_free_sizes and problem.encoding.control_span[: problem.encoding.whole_controls].any():
        far.append(Move("resizing after a step", partial(_stepped, context, sizing)))
    shares_a_budget = has_free_sizes and spec.economics.budget is not None

    return Operators(
        tours=[lambda genes: [Move("generator descent", resiting.descend)], lambda genes: far],
        moves=[UnitChanges(context)],
        kick=partial(_shrunk, context) if shares_a_budget else None,
        warm_up=warm_up,
    )


def _stepped(context: OperatorContext, sizing: SizedDispatch, genes: Genes) -> Genes:
    """A tap that makes room for a larger unit gains nothing until the unit grows, so the two change together.

    A step moves one whole-number control, at one level or at all.
    """
    encoding = context.problem.encoding
    movable = np.flatnonzero(encoding.control_span[: encoding.whole_controls])
    shape = (encoding.level_count + 1, len(movable), 2)
    level, control, up = np.unravel_index(context.rng.permutation(int(np.prod(shape)))[:_MOST_STEPS], shape)
    plans = encoding.split(genes[None]).copies(len(level))
    chosen = (level[:, None] == np.arange(encoding.level_count)) | (level[:, None] == encoding.level_count)
    plans.controls[np.arange(len(level)), :, movable[control]] += chosen * (2 * up[:, None] - 1)
    return sizing.resized(encoding.join(plans))


def _shrunk(context: OperatorContext, genes: Genes) -> Genes:
    """Free sizes can take the whole budget, and other equipment gets its chance only if they leave some."""
    encoding = context.problem.encoding
    factors = np.full((1, encoding.block(GeneratorGenes).slots), 1 - context.rng.random() ** 2)
    (smaller,) = scaled(encoding, genes, factors)
    return smaller

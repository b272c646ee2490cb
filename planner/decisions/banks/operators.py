"""The search's operators on new banks, as the study's settings choose them."""

from dataclasses import replace
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Operator
from network.arrays import Ints
from network.powerflow.cases import NO_INDICES
from planner.decisions.banks.on_surrogate import SurrogateSearch
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.search.moves import ModuleSteps, RandomEdits, Rearrangements
from planner.decisions.banks.surrogate.regions import NARROW, WIDE
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.site_sensitivity import SiteSensitivity

_CHILDS_EDITS, _FOUNDERS_EDITS, _BESTS_EDITS = 2, 4, 10  # batches in a tour
_ANNEALED = 0.25  # of the tours
# However large the feeder, each step is as likely to meet a better state of its controls.
_MOST_PACE, _PATIENCE = 2.5, 1.8


def bank_operators(context: OperatorContext) -> Operators:
    block, settings = context.problem.encoding.block(BankGenes), context.problem.study.spec.search
    if not block.slots:
        return Operators()
    sites = SiteSensitivity(context.problem, block.ports)
    move = (Rearrangements if settings.uses("extra_moves") else ModuleSteps)(context, sites)
    anneals = settings.uses("annealing") and (settings.intensification or settings.local_improvement)
    surrogate = SurrogateSearch(context, sites) if anneals else None

    def warm_up() -> None:
        sites.resistances(np.zeros(1, np.int64), context.problem.nothing_bought())
        if surrogate:
            surrogate.warm_up()

    if settings.uses("extra_moves") and context.problem.levels.power_flow.settles_controls:
        return replace(_under_own_controls(context, sites, surrogate), moves=[move], warm_up=warm_up)
    return Operators(
        tours=[partial(surrogate.tour, scope) for scope in (WIDE, NARROW)] if surrogate else (),
        moves=[move],
        education=surrogate.education if surrogate else None,
        patience=surrogate.patience if surrogate else 1,
        warm_up=warm_up,
    )


def _under_own_controls(
    context: OperatorContext, sites: SiteSensitivity, surrogate: SurrogateSearch | None
) -> Operators:
    """The surrogate holds the feeder's regulators, and so counts on a rise of voltage that they will take back."""
    edits = RandomEdits(context, sites)

    def education(genes: Genes, ports: Ints | None) -> list[Operator]:
        near = NO_INDICES if ports is None else ports
        first = surrogate.education(genes, near) if surrogate and context.rng.random() < _ANNEALED else []
        return [*first, *[edits] * (_FOUNDERS_EDITS if ports is None else _CHILDS_EDITS)]

    tours = [lambda genes: [edits] * _BESTS_EDITS]
    return Operators(tours=tours, education=education, most_pace=_MOST_PACE, patience=_PATIENCE)

"""The search's operators on new banks, as the study's settings choose them."""

from functools import partial

import numpy as np

from planner.decisions.banks.annealing.annealer import Annealer
from planner.decisions.banks.annealing.regions import NARROW, WIDE
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.search.moves import ModuleSteps, Rearrangements
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.site_sensitivity import SiteSensitivity


def bank_operators(context: OperatorContext) -> Operators:
    block, settings = context.problem.encoding.block(BankGenes), context.problem.study.spec.search
    if not block.slots:
        return Operators()
    sites = SiteSensitivity(context.problem, block.ports)
    move = (Rearrangements if settings.uses("extra_moves") else ModuleSteps)(context, sites)
    annealer = (
        Annealer(context, sites)
        if settings.uses("annealing") and (settings.intensification or settings.local_improvement)
        else None
    )

    def warm_up() -> None:
        sites.resistances(np.zeros(1, np.int64), context.problem.nothing_bought())
        if annealer:
            annealer.warm_up()

    return Operators(
        tours=[partial(annealer.tour, scope) for scope in (WIDE, NARROW)] if annealer else (),
        moves=[move],
        education=annealer.education if annealer else None,
        warm_up=warm_up,
    )

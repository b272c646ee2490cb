"""The search's operators on new banks, as the study's settings choose them."""

from dataclasses import replace
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Operator
from network.arrays import Ints
from network.powerflow.cases import NO_INDICES
from planner.decisions.banks.annealing.annealer import Annealer
from planner.decisions.banks.annealing.regions import NARROW, WIDE
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.search.moves import ModuleSteps, RandomEdits, Rearrangements
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.site_sensitivity import SiteSensitivity
from planner.search.problem import Problem

_RUGGED_PATIENCE = 3  # A population finds the best plan of such a study about one time in two.
_MANY_STEPS, _FEW_NODE_FLOWS = 40, 1000  # typical banks in the load's vars; nodes times levels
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
    annealer = Annealer(context, sites) if anneals else None

    def warm_up() -> None:
        sites.resistances(np.zeros(1, np.int64), context.problem.nothing_bought())
        if annealer:
            annealer.warm_up()

    if settings.uses("extra_moves") and context.problem.levels.power_flow.settles_controls:
        return replace(_under_own_controls(context, sites, annealer), moves=[move], warm_up=warm_up)
    return Operators(
        tours=[partial(annealer.tour, scope) for scope in (WIDE, NARROW)] if annealer else (),
        moves=[move],
        education=annealer.education if annealer else None,
        patience=_RUGGED_PATIENCE if _is_a_knapsack(context.problem) or _needs_many(context.problem) else 1,
        warm_up=warm_up,
    )


def _needs_many(problem: Problem) -> bool:
    """Many banks close together can share out the vars in many ways that are almost as good as each other."""
    levels, block = problem.levels, problem.encoding.block(BankGenes)
    crowded = levels.peak_kvar > _MANY_STEPS * block.step_kvar and levels.node_flows <= _FEW_NODE_FLOWS
    return crowded and block.slots > NARROW.banks and not problem.encoding.control_span.any()


def _is_a_knapsack(problem: Problem) -> bool:
    """Where switched banks alone must mend a limit, the best plans are those that happen to just meet it."""
    if problem.encoding.control_span.any() or problem.encoding.block(BankGenes).option_levels == 1:
        return False
    return bool(problem.score(problem.nothing_bought()[None]).violation[0])


def _under_own_controls(context: OperatorContext, sites: SiteSensitivity, annealer: Annealer | None) -> Operators:
    """The surrogate holds the feeder's regulators, and so counts on a rise of voltage that they will take back."""
    edits = RandomEdits(context, sites)

    def education(genes: Genes, ports: Ints | None) -> list[Operator]:
        near = NO_INDICES if ports is None else ports
        first = annealer.education(genes, near) if annealer and context.rng.random() < _ANNEALED else []
        return [*first, *[edits] * (_FOUNDERS_EDITS if ports is None else _CHILDS_EDITS)]

    tours = [lambda genes: [edits] * _BESTS_EDITS]
    return Operators(tours=tours, education=education, most_pace=_MOST_PACE, patience=_PATIENCE)

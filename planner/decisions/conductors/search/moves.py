"""The search's operators on conductors. They propose by a linear model; the study's own solver scores."""

import math
from functools import partial

import numpy as np

from ga.individual import Genes, Scores
from ga.space import Move
from network.arrays import Ints
from network.model.changes import Changes, rebuilt
from planner.decisions.conductors.search.genes import ConductorGenes
from planner.decisions.conductors.search.knapsack import Knapsack, Lines, knapsack
from planner.search.archive import shortlist
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.kicks import kick_from
from planner.search.operators.radial_view import radial_view

_LAST_STEPS, _PROPOSALS = 2, 24
_RESTARTS, _RESTARTS_FOR_A_CHILD = 16, 2
_MOST_DROPPED = 3  # jobs, for a restart


class ConductorMoves:
    def __init__(self, context: OperatorContext) -> None:
        self._problem, self._encoding, self._rng = context.problem, context.problem.encoding, context.rng
        self._block = block = self._encoding.block(ConductorGenes)
        self._kick = kick_from(context, self._block, self.changes)
        network, rows = context.problem.study.network, np.concatenate(block.stretches)
        strung = (Changes(conductors=tuple((row, one) for row in rows.tolist())) for one in block.conductors)
        branches = [network.branches, *(rebuilt(network, changes).branches for changes in strung)]
        per_ampere = network.vn_kv[network.branches.from_node[rows]] * 3**0.5 / 1e3
        amperes = np.array([own.max_i_from[rows] / per_ampere for own in branches])
        self._lines = Lines(
            rows=rows,
            starts=np.cumsum([0, *map(len, block.stretches[:-1])]),
            z=np.array([own.z[rows] for own in branches]),
            amperes=amperes if context.problem.study.spec.limits.ratings else amperes + np.inf,
        )

    def operators(self) -> Operators:
        return Operators(
            tours=[lambda genes: [Move("choice of conductors", partial(self._chosen, restarts=_RESTARTS))]],
            moves=[Move("conductor changes", self.changes)],
            education=lambda genes, ports: [Move("conductors of a child", self._chosen)],
            kick=self._kick,
        )

    def changes(self, genes: Genes) -> Genes:
        """The most promising changes of one stretch."""
        choice, model = self._model(genes)
        if model is None:  # The flow diverges, so no model can say more than that a lower resistance may help.
            return self._plans(genes, self._lines.z.real[:, self._lines.starts].argmin(axis=0)[None])
        violation, cost = model.changes(choice)
        cost[np.arange(len(choice)), choice] = np.inf
        places = shortlist(Scores(violation.ravel(), cost.ravel()), min(_PROPOSALS, cost.size - len(choice)))
        choices, (stretch, option) = np.tile(choice, (len(places), 1)), np.divmod(places, cost.shape[1])
        choices[np.arange(len(places)), stretch] = option
        return self._plans(genes, choices)

    def _chosen(self, genes: Genes, restarts: int = _RESTARTS_FOR_A_CHILD) -> Genes:
        """From the plan's own choice; and, where limits or the budget tie the stretches together, from others."""
        choice, model = self._model(genes)
        if model is None:
            return self.changes(genes)
        starts = [choice, *(self._restart(choice, model) for _ in range(restarts * model.is_coupled))]
        found = [step for start in starts for step in model.solved(start, self._rng)[-_LAST_STEPS:]]
        return self._plans(genes, np.unique(found, axis=0))

    def _restart(self, choice: Ints, model: Knapsack) -> Ints:
        """What would pay if money were dearer by a random share, or else the choice with a few stretches changed."""
        rng = self._rng
        if rng.random() < 0.5:
            return (model.cost + rng.exponential() * model.spending * rng.lognormal(0, 0.3, model.cost.shape)).argmin(
                axis=1
            )
        start, jobs = choice.copy(), np.flatnonzero(choice)
        start[rng.permutation(jobs)[: rng.integers(_MOST_DROPPED + 1)]] = 0
        start[rng.integers(len(start))] = rng.integers(1, self._block.top_option + 1)
        return start

    def _model(self, genes: Genes) -> tuple[Ints, Knapsack | None]:
        problem, block = self._problem, self._block
        slots, budget = self._encoding.split(genes[None]).slots(block), problem.study.spec.economics.budget
        choice = slots.option[0, :, 0]
        if (view := radial_view(problem, genes)) is None:
            return choice, None
        elsewhere = problem.bought(genes[None]).investment[0] - block.investment(slots).cost[0]
        left = math.inf if budget is None else budget - elsewhere
        return choice, knapsack(view, block, self._lines, choice, problem.levels.cost_of_investing, left)

    def _plans(self, genes: Genes, choices: Ints) -> Genes:
        plans = self._encoding.split(genes[None]).copies(len(choices))
        plans.slots(self._block).option[..., 0] = choices
        return self._encoding.join(plans)

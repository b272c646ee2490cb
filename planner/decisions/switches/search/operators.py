"""The search's operators on switches. They propose by a compiled model; the study's own solver scores."""

import math
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Move, Operator
from network.arrays import Ints
from network.powerflow.cases import NO_INDICES
from planner.decisions.switches.search.fit import fitted
from planner.decisions.switches.search.genes import SwitchGenes
from planner.decisions.switches.search.kernel import Effort, Elite, move_open_points
from planner.search.operators.context import OperatorContext, Operators
from planner.search.operators.kicks import kick_from
from planner.search.operators.radial_view import radial_view

_STEPS_A_LOOP, _PASSES = 200, 20
# The first temperature, as powers of ten of each loop's share of the cost of the losses.
_HOT, _WARM = (-1.5, -0.5), (-1.8, -0.5)
_NOISE = 0.05  # on the resistances in annealing; else constant currents would always favour the same of two near equals
_LOOPS_A_SEARCH, _LEAST_PATIENCE = 14, 2  # Patience grows with the loops, by 1 for so many.
_QUICK = 450  # nodes times levels: beyond it, children of several kinds cost too much for the least patience
_PENALTY = (0.5, 4)  # for a per unit of violation, as powers of ten of the cost of the losses
_FEWEST_NEAR, _MOST_NEAR = 4, 20  # loops that a child anneals
_LOOPS_A_REGION = 2  # Intensification anneals one region for so many loops.
_FOR_A_CHILD, _PROPOSALS = 2, 12


class OpenPoints:
    def __init__(self, context: OperatorContext) -> None:
        self._problem, self._rng = context.problem, context.rng
        self._block = context.problem.encoding.block(SwitchGenes)
        self._kick = kick_from(context, self._block, self.exchanges)

    def operators(self) -> Operators:
        anneals = self._problem.study.spec.search.uses("annealing")
        is_quick = len(self._problem.encoding.active) == 1 or self._problem.levels.node_flows <= _QUICK
        every = np.arange(self._block.slots if anneals else 0)

        def education(genes: Genes, ports: Ints | None) -> list[Operator]:
            loops, heat = (every, _HOT) if ports is None or not anneals else (self._near(genes, ports), _WARM)
            return [Move("open points of a child", partial(self._propose, loops=loops, heat=heat, count=_FOR_A_CHILD))]

        def regions(genes: Genes) -> list[Operator]:
            """One annealing of many loops seldom gets them all right at once."""
            if len(every) <= _MOST_NEAR:
                return [Move("open points", partial(self._propose, loops=every, heat=_WARM))]
            near = (self._near(genes, NO_INDICES) for _ in range(len(every) // _LOOPS_A_REGION))
            return [Move("open points", partial(self._propose, loops=own, heat=_WARM, count=1)) for own in near]

        return Operators(
            tours=[regions],
            moves=[Move("branch exchanges", self.exchanges)],
            education=education,
            kick=self._kick,
            patience=max(self._block.slots / _LOOPS_A_SEARCH, _LEAST_PATIENCE if is_quick else 1),
            warm_up=lambda: self.exchanges(self._problem.nothing_bought()),
        )

    def exchanges(self, genes: Genes) -> Genes:
        """The most promising moves of one open point."""
        return self._propose(genes, NO_INDICES, _WARM, passes=0)

    def _near(self, genes: Genes, ports: Ints) -> Ints:
        block, rng = self._block, self._rng
        own = block.ports[self._problem.encoding.split(genes[None]).slots(block).site[0]]
        around = self._problem.levels.power_flow.by_distance(int(rng.choice(ports if len(ports) else own)), own)
        return around[: rng.integers(_FEWEST_NEAR, _MOST_NEAR + 1)]

    def _propose(
        self, genes: Genes, loops: Ints, heat: tuple[float, float], count: int = _PROPOSALS, passes: int = _PASSES
    ) -> Genes:
        problem, block, rng = self._problem, self._block, self._rng
        if (view := radial_view(problem, genes)) is None:
            return genes[None][:0]
        plan, budget = problem.encoding.split(genes[None]), problem.study.spec.economics.budget
        left = math.inf if budget is None else budget - problem.bought(genes[None]).investment[0]
        feeder, tree = fitted(view, block, plan.slots(block).site[0], problem.levels.cost_of_investing, left)
        tree.r[:] *= rng.lognormal(sigma=_NOISE, size=len(tree.r))
        losses = max(float(abs(view.weight) @ (abs(view.flow) ** 2 @ feeder.z.real)), 1e-9)
        # Where other decisions may mend a violation, what it costs is not known. Where none can, it must go.
        mendable = len(problem.encoding.active) > 1 and passes
        effort = Effort(
            loops=loops[rng.integers(len(loops) or 1, size=_STEPS_A_LOOP * len(loops))],
            draws=rng.random(_STEPS_A_LOOP * len(loops)),
            temperature=losses / block.slots * 10 ** rng.uniform(*heat),
            penalty=losses * 10 ** (rng.uniform(*_PENALTY) if mendable else max(_PENALTY)),
            passes=passes,
        )
        elite = Elite(np.full(count, np.inf), np.zeros((count, block.slots), np.int64), np.zeros(count, np.int64))
        move_open_points(feeder, tree, effort, elite)
        opened = view.network.switches.branch.searchsorted(elite.open[np.isfinite(elite.score)])
        return problem.encoding.join(plan.copies(len(opened)).with_slots(block, block.with_open(opened)))

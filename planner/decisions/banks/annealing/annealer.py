"""The best banks and taps that annealing finds on a surrogate."""

import math
from typing import NamedTuple

import numpy as np

from planner.decisions.banks.annealing.configurations import switched_configurations
from planner.decisions.banks.annealing.kernel import Cooling, Elite, anneal_banks
from planner.decisions.banks.annealing.proposals import DRAW_RANGE, DRAWS_A_STEP
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate.model import Found, Surrogate, Walker
from planner.search.problem import Problem


class Effort(NamedTuple):
    steps: int  # for each site
    heat: tuple[float, float]  # the range of the first temperature, as powers of ten of the barrier between good plans


THOROUGH = Effort(300, (-1.2, -0.6))
FOUNDER = Effort(80, (-1.2, -0.6))
CHILD = Effort(250, (-1.5, -0.9))
SETTLING = Effort(100, (-1.5, -0.9))
_EXTRA_SITES = 8  # Even the smallest pool gets the steps of so many.
_ELITE = 12  # plans in each of the kernel's two lists
# Each run draws its own schedule, so that no one has to suit every study. The ranges are of powers of ten.
_FIRST_PENALTY, _LAST_PENALTY = (-1, 0.5), (-2, 1.5)  # times the barrier, for a typical change's kvar of violation
_COLD = 60  # the barrier over the last temperature


class Annealer:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._block = problem, problem.encoding.block(BankGenes)
        self._configurations = switched_configurations(problem.study.catalogue if problem.levels.count > 1 else None)

    def annealed(self, surrogate: Surrogate, start: Walker, rng: np.random.Generator, effort: Effort) -> Found:
        steps = int(effort.steps * (len(surrogate.site) + _EXTRA_SITES) * math.sqrt(self._block.option_levels))
        draws = rng.integers(DRAW_RANGE, size=(steps, DRAWS_A_STEP), dtype=np.uint16)
        return self._run(surrogate, Walker._make(map(np.copy, start)), self._cooling(surrogate, effort, rng), draws)

    def warm_up(self) -> None:
        """One step on a surrogate of one site."""
        levels = self._problem.levels.count
        surrogate = Surrogate(
            site=np.zeros(1, np.int64),
            near=np.zeros((1, 1), np.int64),
            resistance=np.zeros((1, 1)),
            steepness=np.ones((levels, 1)),
            scale=np.ones((levels, 1)),
            weight=np.ones(levels),
            rise=np.zeros((1, levels, 0)),
            bend=np.zeros((1, levels, 0)),
            tap_cost=np.zeros((0, levels, 1)),
            tap_rise=np.zeros((0, levels, 0)),
            most_sites=1,
            budget=math.inf,
            cost_of_investing=1.0,
            barrier=1.0,
        )
        walker = Walker.at(np.zeros((1, levels), np.int64), 0, slope=np.ones((levels, 1)), margin=np.zeros((levels, 0)))
        self._run(surrogate, walker, Cooling(1.0, 1.0, 1.0, 1.0), np.zeros((1, DRAWS_A_STEP), np.uint16))

    def _cooling(self, surrogate: Surrogate, effort: Effort, rng: np.random.Generator) -> Cooling:
        step_kvar, barrier = self._block.step_kvar, surrogate.barrier
        temperature, per_kvar = barrier * 10 ** rng.uniform(*effort.heat), barrier / step_kvar
        first = per_kvar * 10 ** rng.uniform(*_FIRST_PENALTY)
        # Where other controls may mend a violation, what it costs is not known. Where none can, it must go.
        mendable = np.count_nonzero(self._problem.encoding.control_span) > len(surrogate.tap_cost)
        last = per_kvar * 10 ** (rng.uniform(*_LAST_PENALTY) if mendable else max(_LAST_PENALTY))
        return Cooling(float(temperature), float(barrier / _COLD), float(min(first, last)), float(last))

    def _run(self, surrogate: Surrogate, walker: Walker, cooling: Cooling, draws: np.ndarray) -> Found:
        elite = Elite.empty(_ELITE, walker)
        anneal_banks(surrogate, walker, self._block.prices, self._configurations, cooling, draws, elite)
        sizes, moved = (own[np.isfinite(elite.score)] for own in (elite.size, elite.tap))
        rows = list({plan.tobytes(): row for row, plan in enumerate(sizes)}.values())
        return Found(sizes[rows], moved[rows])

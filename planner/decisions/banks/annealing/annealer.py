"""An operator that reaches far: the best plans that annealing finds on a surrogate of the banks.

A step on the surrogate costs far less than a power flow. It only proposes; power flows score whatever it finds.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from ga.space import Move, Operator
from network.arrays import Ints
from planner.decisions.banks.annealing.configurations import switched_configurations
from planner.decisions.banks.annealing.fit import fitted
from planner.decisions.banks.annealing.kernel import Cooling, Elite, anneal_banks
from planner.decisions.banks.annealing.proposals import DRAW_RANGE, DRAWS_A_STEP
from planner.decisions.banks.annealing.regions import WIDE, Regions, Scope
from planner.decisions.banks.annealing.surrogate import Surrogate, Walker
from planner.decisions.banks.search.genes import BankGenes
from planner.search.block import Slots
from planner.search.operators.context import OperatorContext
from planner.search.operators.membership import among
from planner.search.operators.site_sensitivity import SiteSensitivity


class Effort(NamedTuple):
    steps: int  # for each site
    heat: tuple[float, float]  # the range of the first temperature, as powers of ten of the barrier between good plans


_THOROUGH = Effort(300, (-1.2, -0.6))
_FOUNDER = Effort(80, (-1.2, -0.6))
_CHILD = Effort(250, (-1.5, -0.9))
_EXTRA_SITES = 8  # Even the smallest pool gets the steps of so many.
_ELITE = 12  # plans in each of the kernel's two lists
# Each run draws its own schedule, so that no one has to suit every study. The ranges are of powers of ten.
_FIRST_PENALTY, _LAST_PENALTY = (-1, 0.5), (-2, 1.5)  # times the barrier, for a typical change's kvar of violation
_COLD = 60  # the barrier over the last temperature


class Annealer:
    def __init__(self, context: OperatorContext, sites: SiteSensitivity) -> None:
        self._problem, self._sites, self._rng = context.problem, sites, context.rng
        problem = context.problem
        self._block = block = problem.encoding.block(BankGenes)
        self._taps = problem.encoding.tap_columns
        self._regions = Regions(problem, sites, context.rng)
        self._configurations = switched_configurations(problem.study.catalogue if problem.levels.count > 1 else None)
        sizes = np.arange(1, block.top_option + 1)[:, None, None]
        costs = block.investment(Slots(np.zeros_like(sizes[:, 0]), sizes)).cost
        self._cheapest_bank = problem.levels.cost_of_investing * float(
            min(costs[np.isfinite(costs) & (costs > 0)], default=0)
        )

    def tour(self, scope: Scope, genes: Genes) -> list[Operator]:
        """An annealing of each region."""
        return [
            Move(f"{scope.name} annealing", partial(self.propose, pool=pool))
            for pool in self._regions.pools(genes, scope)
        ]

    def education(self, genes: Genes, ports: Ints | None) -> list[Operator]:
        """A brief annealing of a founder's every region, or of a child's where it is new."""
        if ports is None:
            name, pools, effort = "founders' annealing", self._regions.pools(genes, WIDE), _FOUNDER
        else:
            name, pools, effort = "children's annealing", self._regions.near(genes, ports), _CHILD
        return [Move(name, partial(self.propose, pool=pool, effort=effort)) for pool in pools]

    def propose(self, genes: Genes, pool: Ints, effort: Effort = _THOROUGH) -> Genes:
        """Change the taps, and the banks at the sites `pool`, which are in rising order."""
        encoding, block, taps = self._problem.encoding, self._block, self._taps
        if (fit := fitted(self._problem, self._sites, genes, pool, taps)) is None:
            return genes[None][:0]
        surrogate, walker = fit
        steps = int(effort.steps * (len(pool) + _EXTRA_SITES) * math.sqrt(block.option_levels))
        cooling = self._cooling(surrogate, effort)
        sizes, moved = self._run(
            surrogate, walker, cooling, self._rng.integers(DRAW_RANGE, size=(steps, DRAWS_A_STEP), dtype=np.uint16)
        )
        plans = encoding.split(genes[None]).copies(len(sizes))
        plans.controls[..., taps] += moved.swapaxes(1, 2)
        outside = plans.slots(block)
        outside.option[among(outside.site, pool)] = 0
        inside = Slots(np.tile(pool, (len(sizes), 1)), sizes[..., : block.option_levels])
        return encoding.join(plans.with_slots(block, outside.beside(inside)))

    def warm_up(self) -> None:
        """One step on a surrogate of one site."""
        levels = self._problem.levels.count
        surrogate = Surrogate(
            site=np.zeros(1, np.int64),
            near=np.zeros((1, 1), np.int64),
            resistance=np.zeros((1, 1)),
            scale=np.ones((levels, 1)),
            weight=np.ones(levels),
            rise=np.zeros((1, levels, 0)),
            tap_cost=np.zeros((0, levels, 1)),
            tap_rise=np.zeros((0, levels, 0)),
            most_sites=1,
            budget=math.inf,
            cost_of_investing=1.0,
        )
        walker = Walker.at(np.zeros((1, levels), np.int64), 0, slope=np.ones((levels, 1)), margin=np.zeros((levels, 0)))
        self._run(surrogate, walker, Cooling(1.0, 1.0, 1.0, 1.0), np.zeros((1, DRAWS_A_STEP), np.uint16))

    def _cooling(self, surrogate: Surrogate, effort: Effort) -> Cooling:
        rng, step_kvar = self._rng, self._block.step_kvar
        # The barriers between good plans are the price of one more bank, and the losses from a misplaced step.
        misplaced = abs(surrogate.weight).sum() * np.median(surrogate.resistance.diagonal()) * step_kvar**2 / 2
        barrier = max(self._cheapest_bank + misplaced, 1e-9)
        temperature, per_kvar = barrier * 10 ** rng.uniform(*effort.heat), barrier / step_kvar
        first = per_kvar * 10 ** rng.uniform(*_FIRST_PENALTY)
        # Where other controls may mend a violation, what it costs is not known. Where none can, it must go.
        mendable = np.count_nonzero(self._problem.encoding.control_span) > len(self._taps)
        last = per_kvar * 10 ** (rng.uniform(*_LAST_PENALTY) if mendable else max(_LAST_PENALTY))
        return Cooling(float(temperature), float(barrier / _COLD), float(min(first, last)), float(last))

    def _run(self, surrogate: Surrogate, walker: Walker, cooling: Cooling, draws: np.ndarray) -> tuple[Ints, Ints]:
        """The elite's distinct `[plan, site, level]` sizes, and its `[plan, tap, level]` moves."""
        elite = Elite.empty(_ELITE, walker)
        anneal_banks(surrogate, walker, self._block.prices, self._configurations, cooling, draws, elite)
        sizes, moved = (own[np.isfinite(elite.score)] for own in (elite.size, elite.tap))
        rows = list({plan.tobytes(): row for row, plan in enumerate(sizes)}.values())
        return sizes[rows], moved[rows]

"""An operator that reaches far: the best plans that annealing finds on a surrogate of the banks.

A step on the surrogate costs far less than a power flow. It only proposes; power flows score whatever it finds.
"""

import math
from functools import partial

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
from planner.search.operators.context import Kick, OperatorContext
from planner.search.operators.site_sensitivity import SiteSensitivity

_STEPS_A_SITE, _EXTRA_SITES = 450, 8  # Even the smallest pool gets the steps of the extra sites.
_ELITE = 12  # plans in each of the kernel's two lists
_KICKS = 5  # in one tour
_TYPICAL_STEPS = 10  # A typical change of kvar is a size of the catalogue, but at least its range over this.
# Each run draws its own schedule, so that no one has to suit every study. The ranges are of powers of ten.
_FIRST_TEMPERATURE = (-1.2, -0.6)  # times the barrier between good plans
_FIRST_PENALTY, _LAST_PENALTY = (-1, 0.5), (-2, 1.5)  # times that barrier, for a typical change's kvar of violation
_COLD = 60  # the barrier over the last temperature


class Annealer:
    def __init__(self, context: OperatorContext, sites: SiteSensitivity) -> None:
        self._problem, self._sites, self._rng = context.problem, sites, context.rng
        problem = context.problem
        self._block = block = problem.encoding.block(BankGenes)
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

    def tour_after(self, kick: Kick, genes: Genes) -> list[Operator]:
        """A few annealings of random regions, each after a kick of its own."""
        pools = self._regions.pools(genes, WIDE)

        def propose(genes: Genes) -> Genes:
            return self.propose(kick(genes), pools[self._rng.integers(len(pools))])

        return [Move("annealing after a kick", propose)] * _KICKS

    def propose(self, genes: Genes, pool: Ints) -> Genes:
        """Change the banks at the sites `pool`, which are in rising order."""
        encoding, block = self._problem.encoding, self._block
        if (fit := fitted(self._problem, self._sites, genes, pool)) is None:
            return genes[None][:0]
        surrogate, walker = fit
        steps = int(_STEPS_A_SITE * (len(pool) + _EXTRA_SITES) * math.sqrt(block.option_levels))
        cooling = self._cooling(surrogate)
        sizes = self._run(
            surrogate, walker, cooling, self._rng.integers(DRAW_RANGE, size=(steps, DRAWS_A_STEP), dtype=np.uint16)
        )
        plans = encoding.split(genes[None]).copies(len(sizes))
        outside = plans.slots(block)
        outside.option[np.isin(outside.site, pool)] = 0
        inside = Slots(np.tile(pool, (len(sizes), 1)), sizes[..., : block.option_levels])
        return encoding.join(plans.with_slots(block, outside.beside(inside)))

    def warm_up(self) -> None:
        """One step on a surrogate of one site."""
        levels = self._problem.levels.count
        surrogate = Surrogate(
            site=np.zeros(1, np.int64),
            near=np.zeros((1, 1), np.int64),
            resistance=np.zeros((1, 1)),
            scale=np.ones((1, levels)),
            weight=np.ones(levels),
            rise=np.zeros((1, levels, 0)),
            most_sites=1,
            budget=math.inf,
            cost_of_investing=1.0,
        )
        walker = Walker.at(np.zeros((1, levels), np.int64), slope=np.ones((1, levels)), margin=np.zeros((levels, 0)))
        self._run(surrogate, walker, Cooling(1.0, 1.0, 1.0, 1.0), np.zeros((1, DRAWS_A_STEP), np.uint16))

    def _cooling(self, surrogate: Surrogate) -> Cooling:
        rng, kvar = self._rng, self._block.prices.kvar
        step_kvar = kvar[-1] / min(len(kvar) - 1, _TYPICAL_STEPS)
        # The barriers between good plans are the price of one more bank, and the losses from a misplaced step.
        misplaced = abs(surrogate.weight).sum() * np.median(surrogate.resistance.diagonal()) * step_kvar**2 / 2
        barrier = max(self._cheapest_bank + misplaced, 1e-9)
        temperature, per_kvar = barrier * 10 ** rng.uniform(*_FIRST_TEMPERATURE), barrier / step_kvar
        first = per_kvar * 10 ** rng.uniform(*_FIRST_PENALTY)
        # Where controls may mend a violation, what it costs is not known. Where none can, it must go.
        mendable = self._problem.encoding.control_span.any()
        last = per_kvar * 10 ** (rng.uniform(*_LAST_PENALTY) if mendable else max(_LAST_PENALTY))
        return Cooling(float(temperature), float(barrier / _COLD), float(min(first, last)), float(last))

    def _run(self, surrogate: Surrogate, walker: Walker, cooling: Cooling, draws: np.ndarray) -> Ints:
        """The distinct `[plan, site, level]` sizes of the elite."""
        elite = Elite.empty(_ELITE, walker)
        anneal_banks(surrogate, walker, self._block.prices, self._configurations, cooling, draws, elite)
        found = elite.size[np.isfinite(elite.score)]
        return found[list({plan.tobytes(): row for row, plan in enumerate(found)}.values())]

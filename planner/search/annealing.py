"""A neighbourhood that reaches far: the best plans that annealing finds on a model of the banks.

A step on the model costs far less than a power flow. The model only proposes; the sweep scores whatever it finds.
"""

import math

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.compiled.anneal import Elite, Schedule, the_annealer
from planner.search.compiled.model import Model, State
from planner.search.compiled.proposals import RANGE, THRESHOLD, Menus
from planner.search.encoding import Encoding
from planner.search.geography import Geography
from planner.search.menus import menus_of
from planner.search.surrogate import fitted

_STEPS_A_SITE = 450
_ELITE = 12


class Annealing:
    """With `lenient`, re-dispatch may mend a violation, so its price is drawn from low to high."""

    def __init__(self, encoding: Encoding, geography: Geography, rng: np.random.Generator, *, lenient: bool) -> None:
        self._encoding, self._geography, self._rng, self._lenient = encoding, geography, rng, lenient
        problem = encoding.problem
        self._menus: Menus = menus_of(problem.study.catalogue if problem.level_count > 1 else None)
        sizes = np.arange(1, encoding.top_size + 1)[:, None, None]
        costs = problem.investment(np.zeros_like(sizes[:, 0]), sizes, np.zeros((len(sizes), 0), np.int64))[1]
        self._cheapest = problem.cost_of_investing * float(min(costs[costs > 0], default=0))

    def __call__(self, genes: Genes, pool: Ints) -> Genes:
        """Change the banks at the sites `pool`."""
        encoding = self._encoding
        if (fit := fitted(encoding, self._geography, genes, pool)) is None:
            return genes[None][:0]
        levels = encoding.problem.level_count
        sizes = self._anneal(*fit, int(_STEPS_A_SITE * (len(pool) + 8) * math.sqrt(min(encoding.bank_levels, levels))))
        plans = encoding.split(genes[None]).copies(len(sizes))
        plans.bank_size[np.isin(plans.bank_site, pool)] = 0
        site = np.concatenate([plans.bank_site, np.tile(pool, (len(sizes), 1))], axis=1)
        size = np.concatenate([plans.bank_size, sizes[..., : encoding.bank_levels]], axis=1)
        return encoding.join(plans._replace(bank_site=site, bank_size=size))

    def compile(self) -> None:
        whole, real, levels = np.zeros((1, 1), np.int64), np.zeros((1, 1)), self._encoding.problem.level_count
        flat, size = np.ones((1, levels)), np.zeros((1, levels), np.int64)
        model = Model(whole[0], whole, real, flat, flat[0], np.zeros((1, levels, 0)), 1, math.inf, 1.0)
        state = State(size, flat.copy(), np.zeros((levels, 0)), whole[0].copy(), size.repeat(2, axis=0))
        self._run(model, state, Schedule(1.0, 1.0, 1.0, 1.0), np.zeros((1, THRESHOLD + 1), np.uint16))

    def _anneal(self, model: Model, state: State, steps: int) -> Ints:
        rng, kvar = self._rng, self._encoding.problem.prices.kvar
        step = kvar[-1] / min(len(kvar) - 1, 10)
        # The barriers between good plans are the price of one more bank, and the losses from a misplaced step.
        misplaced = abs(model.weight).sum() * np.median(model.resistance.diagonal()) * step**2 / 2
        barrier = max(self._cheapest + misplaced, 1e-9)
        heat, rate = barrier * 10 ** rng.uniform(-1.2, -0.6), barrier / step
        first = rate * 10 ** rng.uniform(-1, 0.5)
        last = rate * 10 ** (rng.uniform(-2, 1.5) if self._lenient else 1.5)
        draws = rng.integers(RANGE, size=(steps, THRESHOLD + 1), dtype=np.uint16)
        return self._run(
            model, state, Schedule(float(heat), float(barrier / 60), float(min(first, last)), float(last)), draws
        )

    def _run(self, model: Model, state: State, schedule: Schedule, draws: np.ndarray) -> Ints:
        shape = (2, _ELITE)
        elite = Elite(
            np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros((*shape, *state.size.shape), np.int64)
        )
        the_annealer(model, state, self._encoding.problem.prices, self._menus, schedule, draws, elite)
        found = elite.size[np.isfinite(elite.score)]
        return found[list({plan.tobytes(): row for row, plan in enumerate(found)}.values())]

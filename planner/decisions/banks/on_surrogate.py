"""The operators that reach far: they fit a surrogate around a plan, and search that.

A step on the surrogate costs far less than a power flow. It only proposes; power flows score whatever it finds.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ga.individual import Genes
from ga.space import Move, Operator
from network.arrays import Ints
from network.powerflow.cases import NO_INDICES
from network.powerflow.threads import side_by_side
from planner.decisions.banks.annealing.annealer import CHILD, FOUNDER, SETTLING, THOROUGH, Annealer, Effort
from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.surrogate.fit import fitted
from planner.decisions.banks.surrogate.model import Found, Surrogate, Walker
from planner.decisions.banks.surrogate.regions import WIDE, Regions, Scope
from planner.decisions.banks.tree.programme import programmed
from planner.search.block import Slots
from planner.search.operators.context import OperatorContext
from planner.search.operators.membership import among
from planner.search.operators.site_sensitivity import SiteSensitivity

Solver = Callable[[Surrogate, Walker, np.random.Generator], Found]
_FEW_SITES = 12  # Annealing searches so few through.
_DEAR_FIT = 10_000  # nodes times levels: beyond it a fit costs more than a search of it, so each is searched twice
_PATIENCE = 0.2  # where one programme can weigh all sites, and so finds a good plan from any start
_PROGRAMMED_CHILDREN = 0.6  # The others are only annealed, which can find what the programme always misses.


class SurrogateSearch:
    def __init__(self, context: OperatorContext, sites: SiteSensitivity) -> None:
        problem = self._problem = context.problem
        self._sites, self._rng = sites, context.rng
        self._block, self._taps = problem.encoding.block(BankGenes), problem.encoding.tap_columns
        self._regions, self._annealer = Regions(problem, sites, context.rng), Annealer(problem)
        self._is_dear = problem.levels.node_flows > _DEAR_FIT
        # The programme holds the taps, and the best banks for wrong taps lead away from the best plan.
        taps_move = len(self._taps) or problem.levels.power_flow.settles_controls
        self._programmes = self._block.sites > _FEW_SITES and not taps_move
        self.patience = min(_PATIENCE * max(self._block.sites / WIDE.sites, 1), 1) if self._programmes else 1

    def tour(self, scope: Scope, genes: Genes) -> list[Operator]:
        """Each region in turn."""
        solvers = [self.programme] * self._programmes + [self.annealing()] * (2 if self._is_dear else 1)
        return self._moves(f"{scope.name} search of banks", self._regions.pools(genes, scope), solvers)

    def education(self, genes: Genes, ports: Ints | None) -> list[Operator]:
        """A brief search of a founder's every region, or of a child's where it is new."""
        name, effort = ("founders' banks", FOUNDER) if ports is None else ("children's banks", CHILD)
        programmes = self._programmes and (ports is None or self._rng.random() < _PROGRAMMED_CHILDREN)
        if ports is None or (programmes and self._block.sites <= WIDE.sites):
            pools = self._regions.pools(genes, WIDE)
        else:
            pools = self._regions.near(genes, ports)
        if self._is_dear:
            both = [self.programme, self.annealing(SETTLING)] if self._programmes else [self.annealing(effort)] * 2
            return self._moves(name, pools, both)  # They take about equally long.
        if programmes:
            return [*self._moves(name, pools, [self.programme]), Move("settling banks", self._settled)]
        return self._moves(name, pools, [self.annealing(effort)])

    def annealing(self, effort: Effort = THOROUGH) -> Solver:
        return partial(self._annealer.annealed, effort=effort)

    def programme(self, model: Surrogate, start: Walker, rng: np.random.Generator) -> Found:
        sizes = programmed(model, start, rng, self._block)
        return Found(sizes, np.zeros((len(sizes), *start.tap.shape), np.int64))

    def propose(self, genes: Genes, pool: Ints, solvers: Sequence[Solver]) -> Genes:
        """Change the taps, and the banks at the sites `pool`, which are in rising order."""
        problem, encoding, block = self._problem, self._problem.encoding, self._block
        if (fit := fitted(problem, self._sites, genes, pool, self._taps)) is None:
            return genes[None][:0]
        calls = [partial(solver, *fit, np.random.default_rng(self._rng.integers(2**63))) for solver in solvers]
        found = side_by_side(calls, problem.objective.jobs if self._is_dear else 1)
        sizes, moved = map(np.concatenate, zip(*found, strict=True))
        plans = encoding.split(genes[None]).copies(len(sizes))
        plans.controls[..., self._taps] += moved.swapaxes(1, 2)
        outside = plans.slots(block)
        outside.option[among(outside.site, pool)] = 0
        used = sizes.any(axis=(0, 2))
        inside = Slots(np.tile(pool[used], (len(sizes), 1)), sizes[:, used, : block.option_levels])
        return encoding.join(plans.with_slots(block, outside.beside(inside)))

    def warm_up(self) -> None:
        self._annealer.warm_up()
        if self._programmes:
            self.propose(self._problem.nothing_bought(), np.arange(2), [self.programme])

    def _settled(self, genes: Genes) -> Genes:
        """The programme's beam can lose a plan that only just keeps a limit."""
        return self.propose(genes, self._regions.near(genes, NO_INDICES)[0], [self.annealing(SETTLING)])

    def _moves(self, name: str, pools: Sequence[Ints], solvers: Sequence[Solver]) -> list[Operator]:
        return [Move(name, partial(self.propose, pool=pool, solvers=solvers)) for pool in pools]

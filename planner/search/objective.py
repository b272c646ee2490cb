"""What a plan costs and how far it breaks the limits, as the search reckons it.

The cost is the objective of Pereira Junior, Mantovani and Costa, with maintenance and a demand charge added:

    cost = m I + sum over levels of H (c P + G) + sum over years of d max(P over its levels, 0)

I is the investment, and m the present cost of investing 1. At a level, H is its hours at present value, c its price per
kWh, P the kW that are paid for (from the substations, or the losses), and G the hourly cost of running equipment. d is
the year's present demand charge per kW.

The violation is kept apart from the cost, as Chu and Beasley do. It adds up the per-unit excess over every limit at
every level, and one of the tiers below for each graver fault. The evaluation prices plans by code of its own.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.cases import NO_INDICES, CaseBatch, CaseBuilder, FlowBatch
from network.powerflow.interface import DEFAULT_TOLERANCE, PowerFlow
from network.powerflow.variants import Variants
from planner.constraints import constraints_of
from planner.search.block import GeneBlock, Slots
from planner.search.constraints import ConstraintMargins, shortfall
from planner.search.levels import LevelArrays
from planner.search.settings import Settings
from planner.search.works import Works

# Tiers of violation. Each outweighs all below it; the network's own are per unit and so far below the first.
BREACH, DIVERGED, UNBUILDABLE = 1e6, 1e10, 1e14
_ROUNDING = 1e-9  # pu: a violation below it is none
_ROUNDING_UP_TO_KVA = 1e5  # Reverse flow counts as a share of the peak load, so above this the rounding shrinks.
_BUDGET_ROUNDING = 1e-12


class Outcome(NamedTuple):
    """For each case."""

    violation: Floats
    cost: Floats  # H (c P + G); infinite where the flow diverges
    paid_kw: Floats  # P; 0 where the flow diverges
    flows: FlowBatch
    margins: Floats | None = None  # [case, user's constraint], as `ConstraintMargins` has them


class Bought(NamedTuple):
    """For each plan."""

    violation: Floats  # of the limits that need no power flow
    investment: Floats  # 0 where it cannot be built


class Objective:
    """`power_flows` counts the cases that it has solved."""

    def __init__(self, levels: LevelArrays, blocks: Sequence[GeneBlock], jobs: int = 1) -> None:
        self._levels, self._blocks, self.jobs = levels, {block.key: block for block in blocks}, jobs
        self._economics = levels.study.spec.economics
        self._rounding = _ROUNDING / max(levels.peak_kva / _ROUNDING_UP_TO_KVA, 1)
        self._constraints = ConstraintMargins(levels) if constraints_of(levels.study) else None
        self.variants = Variants(levels.power_flow, self._solver_of)
        self.power_flows = 0

    def solve(
        self,
        settings: Settings,
        *,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        probing: bool = False,
    ) -> Outcome:
        """For `probing`, see `PowerFlow.probe`."""
        levels, level = self._levels, settings.level
        solve = partial(self.variants.solve, tolerance=tolerance, jobs=self.jobs, probing=probing)
        if self._constraints is None:
            flows, margins = solve(self.cases(settings), vm_at=vm_at, loading_at=loading_at), None
        else:
            flows, margins = self._constraints.solve(solve, self.cases(settings), vm_at, loading_at, whole=probing)
        self.power_flows += len(level)
        paid_kw = 1e3 * self._economics.paid(loss=flows.loss_mw, supply=flows.supply_mva.real.sum(axis=1))
        cost, violation = levels.cost_per_kw[level] * paid_kw, flows.excess
        for key, part in settings.parts.items():
            if (hourly_cost := self._blocks[key].hourly_cost(part)) is not None:
                cost += levels.present_hours[level] * hourly_cost
        if levels.limits.supply:
            violation = violation - np.minimum(flows.supply_mva.view(float), 0).sum(axis=1) * self.peaks_per_mva
        if margins is not None:
            violation = violation + shortfall(margins)
        violation[violation < self._rounding] = 0
        if not flows.iterations.all():
            diverged = ~flows.converged
            violation[diverged], cost[diverged], paid_kw[diverged] = DIVERGED, np.inf, 0
        return Outcome(violation, cost, paid_kw, flows, margins)

    @property
    def peaks_per_mva(self) -> float:
        """Reverse flow is measured in multiples of the peak load, so that it weighs like the other limits."""
        return 1e3 / self._levels.peak_kva

    def loss_sensitivity(self, settings: Settings, ports: Ints) -> Floats:
        """`[port, case]`: the kW of losses that a first kvar saves. NaN where a case diverges."""
        self.power_flows += len(settings.level)
        return self.variants.loss_sensitivity(self.cases(settings), ports)

    def separable_cost(self, level: Ints, outcome: Outcome) -> Floats:
        """Of each case, with the demand charge on each year's heaviest level, so that levels can be treated apart."""
        return outcome.cost + self._levels.assumed_charge[level] * outcome.paid_kw

    def bought(self, equipment: Mapping[str, Slots], plans: int) -> Bought:
        investment, breaches = np.zeros(plans), np.zeros(plans)
        for key, slots in equipment.items():
            own = self._blocks[key].investment(slots)
            investment += own.cost
            breaches += own.breaches
        unbuildable = np.isinf(investment)
        investment[unbuildable] = 0
        return Bought(BREACH * (breaches + self.budget_breaches(investment)) + UNBUILDABLE * unbuildable, investment)

    def budget_breaches(self, investment: Floats) -> Floats | float:
        """0 within the budget, and from 1 towards 2 beyond it, so that spending less always counts."""
        if (budget := self._economics.budget) is None:
            return 0
        return np.where(investment > budget * (1 + _BUDGET_ROUNDING), 2 - budget / np.maximum(investment, 1e-300), 0)

    def present_cost(self, investment: Floats, level_cost: Floats, paid_kw: Floats | None) -> Floats:
        """Of each plan, from `[plan, level]` figures. Without `paid_kw`, the costs hold the demand charge already."""
        charge_per_kw = self._levels.charge_per_kw
        cost = investment * self._levels.cost_of_investing + level_cost.sum(axis=1)
        if paid_kw is not None and charge_per_kw.any():
            peak_kw = paid_kw.reshape(len(paid_kw), len(charge_per_kw), -1).max(axis=2)
            cost += (np.maximum(peak_kw, 0) * charge_per_kw).sum(axis=1)
        return cost

    def cases(self, settings: Settings) -> CaseBatch:
        cases = CaseBuilder(settings.level)
        for key, part in settings.parts.items():
            self._blocks[key].connect(part, cases)
        return cases.build()

    def _solver_of(self, variant: Ints) -> PowerFlow:
        works = Works()
        for block in (block for block in self._blocks.values() if block.variant_columns):
            works, variant = block.altered(works, variant[: block.variant_columns]), variant[block.variant_columns :]
        return self._levels.solver_of(works.built(self._levels.study))

"""A whole study as one program: the equipment, the network at each level, and the cost."""

import math
from collections.abc import Mapping, Sequence

from planner.analysis.branch_flow.cones import Solution
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.part import ConePart
from planner.analysis.branch_flow.program import ConeProgram, Linear, Solved, total
from planner.analysis.branch_flow.scaling import Scaling
from planner.decisions.registry import controlled, kinds_of, operation
from planner.evaluation.level import network_at
from results.records.plan import Plan
from scenarios.study.limits import ROUNDING
from scenarios.study.study import Study


def parts_of(study: Study) -> Mapping[str, type[ConePart]]:
    """By the key of each kind that the study offers. Raises `Unsupported` if one has no model."""
    return {kind.key: kind.cone_part() for kind in kinds_of(study) if kind.offered}


class StudyProgram:
    """Raises `DeadlinePassed` or `TooLarge`. Costs that go in and out are in the study's currency.

    `near` is a normalised plan like the best one. See `Scaling` for `lenient`, and `ConePart` for `coarse`.
    """

    def __init__(self, study: Study, deadline: float, *, near: Plan, lenient: bool, coarse: bool) -> None:
        parts, running, economics = parts_of(study), operation(study, near), study.spec.economics
        networks = [network_at(study, running, index) for index in range(len(study.levels))]
        most_kva = sum(part.most_kva(study) for part in parts.values())
        self._scaling = scaling = Scaling(study, controlled(study), networks, most_kva, lenient=lenient)
        self._study, self._program = study, ConeProgram(deadline)
        self._parts = {key: part(self._program, scaling, coarse=coarse) for key, part in parts.items()}
        paid = [self._level(index) for index in range(len(study.levels))]

        investment = total(price for part in self._parts.values() for price in part.prices) / scaling.money
        if economics.budget is not None:
            self._program.require(investment <= economics.budget * (1 + ROUNDING) / scaling.money)
        energy = total(
            hours * level.price_per_mwh * scaling.mva * power
            for hours, level, power in zip(scaling.present_hours, study.levels, paid, strict=True)
        )
        running_costs = total(cost for part in self._parts.values() for cost in part.running_costs)
        self._cost = (
            economics.cost_of_investing * investment
            + (energy + running_costs + self._demand_charge(paid)) / scaling.money
        )

    def solve(self, deadline: float, *, below: float = math.inf, integers: Sequence[int] | None = None) -> Solved:
        if integers is not None:
            self._program.fix_integers(integers)
        outcome = self._program.minimize(self._cost, deadline, below=below / self._scaling.money)
        return outcome._replace(bound=min(outcome.bound * self._scaling.money, below))

    def cost(self, solution: Solution) -> float:
        return solution[self._cost] * self._scaling.money

    def integers(self, solution: Solution) -> list[int]:
        return [round(solution[variable]) for variable in self._program.integers]

    def plan(self, solution: Solution) -> Plan:
        return Plan.model_validate({key: part.read(solution) for key, part in self._parts.items()})

    def is_continuous(self, plan: Plan) -> bool:
        return any(part.is_continuous(getattr(plan, key)) for key, part in self._parts.items())

    def _level(self, index: int) -> Linear:
        """State one level, and return the power that is paid for."""
        level = BranchFlow(self._program, self._scaling, index)
        for part in self._parts.values():
            part.set_controls(level)
        level.carry_branches()
        for part in self._parts.values():
            part.inject(level)
        return level.balance()

    def _demand_charge(self, paid: Sequence[Linear]) -> Linear:
        economics = self._study.spec.economics
        if not economics.demand_charge_per_kw:
            return 0
        peaks = [self._program.real(0) for _ in economics.present_worth]
        for level, power in zip(self._study.levels, paid, strict=True):
            self._program.require(peaks[level.year] >= power)
        present = total(worth * peak for worth, peak in zip(economics.present_worth, peaks, strict=True))
        return economics.demand_charge_per_kw * self._scaling.kva * present

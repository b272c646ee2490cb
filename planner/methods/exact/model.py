"""A whole study as one program: the equipment, the network at each level, and the cost."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from planner.methods.exact.banks import BankSite
from planner.methods.exact.coarse import CoarseSite, price_floor
from planner.methods.exact.frame import Frame
from planner.methods.exact.machines import Unit
from planner.methods.exact.physics import Physics
from planner.methods.exact.program import Linear, Outcome, Program, total
from results.records.plan import Plan, Switching, TapSchedule
from scenarios.study.study import Study


class Model:
    """Raises `OutOfTime` or `TooLarge`. Costs that go in and out are in the study's currency.

    In a `coarse` model, banks can have any size. See `Frame` for the other keywords.
    """

    def __init__(self, study: Study, deadline: float, *, near: Plan, lenient: bool, coarse: bool) -> None:
        self._study, self._frame, self._program = study, Frame(study, lenient=lenient, near=near), Program(deadline)
        program, frame, economics = self._program, self._frame, study.spec.economics
        self._banks = self._site_banks(coarse)
        self._units = [Unit(program, frame, unit, unit.bus) for unit in study.spec.generators] + self._site_units()
        self._levels = [Physics(program, frame, level, self._banks, self._units) for level in range(len(study.levels))]
        prices = [*(bank.cost for bank in self._banks), *(unit.cost for unit in self._units)]
        investment = total(prices) / frame.money
        if economics.budget is not None:
            program.require(investment <= economics.budget * (1 + 1e-9) / frame.money)
        energy = total(
            hours * level.price_per_mwh * frame.mva * physics.paid
            for hours, level, physics in zip(frame.present_hours, study.levels, self._levels, strict=True)
        )
        running = energy + total(unit.running_cost for unit in self._units) + self._demand_charge()
        self._cost = economics.cost_of_investing * investment + running / frame.money

    def solve(self, deadline: float, *, below: float = math.inf, integers: Sequence[int] | None = None) -> Outcome:
        if integers is not None:
            self._program.fix_integers(integers)
        outcome = self._program.minimize(self._cost, deadline, below=below / self._frame.money)
        return outcome._replace(bound=min(outcome.bound * self._frame.money, below))

    def cost(self, solution: Any) -> float:
        return solution[self._cost] * self._frame.money

    def integers(self, solution: Any) -> list[int]:
        return [round(solution[variable]) for variable in self._program.integers]

    def plan(self, solution: Any) -> Plan:
        study, levels = self._study, self._levels
        return Plan(
            capacitors=tuple(bank.read(solution) for bank in self._banks if solution[bank.used] > 0.5),
            generators=tuple(filter(None, (unit.read(solution) for unit in self._units))),
            installed_banks=tuple(
                Switching(name=shunt.name, steps=tuple(round(solution[level.steps[place]]) for level in levels))
                for place, shunt in enumerate(study.switched_shunts)
            ),
            taps=tuple(
                TapSchedule(name=tap.name, position=tuple(round(solution[level.positions[place]]) for level in levels))
                for place, tap in enumerate(study.controls)
            ),
        )

    def _site_banks(self, coarse: bool) -> Sequence[BankSite | CoarseSite]:
        study, network, section = self._study, self._study.network, self._study.spec.capacitors
        if section is None or study.catalogue is None:
            return []
        # All that the judge allows, less the substations: a bank there changes no flow in the network.
        buses = [bus for bus in section.allowed(network) if network.node_of(bus) not in network.sources.node]
        floor = price_floor(study.catalogue) if coarse else None
        banks: list[BankSite | CoarseSite] = [
            CoarseSite(self._program, self._frame, bus, floor) if floor else BankSite(self._program, self._frame, bus)
            for bus in buses
        ]
        for first, second in pairwise(sorted(banks, key=lambda bank: bank.node)):
            if first.node == second.node:  # Fused buses are interchangeable.
                self._program.require(second.used <= first.used)
        if section.max_sites is not None:
            self._program.require(total(bank.used for bank in banks) <= section.max_sites)
        return banks

    def _site_units(self) -> list[Unit]:
        section, units = self._study.spec.new_generators, []
        if section is None:
            return []
        for bus in section.allowed(self._study.network):
            here = [Unit(self._program, self._frame, machine, bus) for machine in section.catalogue]
            self._program.require(total(unit.present for unit in here) <= 1)
            units += here
        self._program.require(total(unit.present for unit in units) <= section.max_units)
        return units

    def _demand_charge(self) -> Linear:
        economics = self._study.spec.economics
        if not economics.demand_charge_per_kw:
            return 0
        peaks = [self._program.real(0) for _ in economics.present_worth]
        for level, physics in zip(self._study.levels, self._levels, strict=True):
            self._program.require(peaks[level.year] >= physics.paid)
        present = total(worth * peak for worth, peak in zip(economics.present_worth, peaks, strict=True))
        return economics.demand_charge_per_kw * self._frame.kva * present

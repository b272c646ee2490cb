"""The new banks of one bus: what is bought, and the size that is on at each level."""

from collections import defaultdict
from itertools import combinations, groupby

import numpy as np

from network.model import BusId
from planner.analysis.branch_flow.cones import Solution, Variable
from planner.analysis.branch_flow.program import ConeProgram, Linear, total
from planner.analysis.branch_flow.scaling import Scaling
from planner.decisions.banks.quality import most_block_kvar
from planner.decisions.banks.resonance import resonant_sizes
from results.records.plan import Bank
from scenarios.equipment.catalogue import Modules, NamedBanks


class BankSite:
    """A size is a place in the catalogue's `sizes_kvar`. Its `cost` is the evaluation's for every schedule."""

    def __init__(self, program: ConeProgram, scaling: Scaling, bus: BusId) -> None:
        study = scaling.study
        assert study.catalogue is not None
        self._program, self._scaling, self._levels = program, scaling, len(study.levels)
        self.bus, self.node, self._kvar = bus, study.network.node_of(bus), study.catalogue.sizes_kvar
        (self._most_block,) = most_block_kvar(study, [bus])
        (self._resonant,) = resonant_sizes(study, [bus], self._kvar)
        self._sizes: list[int] = np.flatnonzero(~self._resonant).tolist()
        self._prices: list[Linear] = []
        self._fixed: dict[int, Variable] = {}  # purchases that give one size, by that size
        self._switched: list[Variable] = []  # the others
        self._reach: dict[int, list[Variable]] = defaultdict(list)  # the switched purchases that can give a size
        self._needs: dict[int, list[Variable]] = defaultdict(list)  # those whose price holds only if a level uses it
        if isinstance(study.catalogue, NamedBanks):
            self._offer_packages(study.catalogue)
        else:
            self._offer_modules(study.catalogue)
        self.cost = total(self._prices)
        self.used = program.integer(priority=2)
        program.require(self.used == total([*self._fixed.values(), *self._switched]))
        self._on = self._schedule()

    def output(self, level: int, w: Variable) -> Linear:
        choice = [(kvar / self._scaling.kva, on) for kvar, on in self._choice(level)]
        return self._program.product(choice, None if self._scaling.study.constant_power_banks else w)

    def _choice(self, level: int) -> list[tuple[float, Linear]]:
        """Each kvar above 0 that can be on at a level, with its switch."""
        on, fixed = self._on[level], self._fixed
        return [(self._kvar[size], fixed.get(size, 0) + on.get(size, 0)) for size in sorted({*fixed, *on} - {0})]

    def read(self, solution: Solution) -> Bank:
        kvar = [sum(size for size, on in self._choice(level) if solution[on] > 0.5) for level in range(self._levels)]
        return Bank(bus=self.bus, kvar=tuple(kvar))

    def _buy(self, price: float) -> Variable:
        bought = self._program.integer()
        self._prices.append(price * bought)
        return bought

    def _offer_packages(self, catalogue: NamedBanks) -> None:
        for package in catalogue.packages:
            if catalogue.contents(package).block_kvar > self._most_block:
                continue
            # A schedule must stay between two resonant sizes, since it would pass any that lay within it.
            for resonant, run in groupby(np.flatnonzero(catalogue.gives(package)).tolist(), self._resonant.__getitem__):
                if not resonant:
                    self._offer_package(package.cost, list(run))

    def _offer_package(self, price: float, sizes: list[int]) -> None:
        if len(sizes) > 1:
            self._switched.append(bought := self._buy(price))
            for size in sizes:
                self._reach[size].append(bought)
        elif sizes[0] and sizes[0] not in self._fixed:  # The cheapest comes first.
            self._fixed[sizes[0]] = self._buy(price)

    def _offer_modules(self, catalogue: Modules) -> None:
        bases = {size: (0, *catalogue.fixed_cost)[size] for size in self._sizes if self._kvar[size] <= self._most_block}
        self._fixed = {size: self._buy(price) for size, price in bases.items() if size}
        if not catalogue.switchable or self._levels == 1:
            return
        if catalogue.on_off:
            self._offer_steps(catalogue, bases)
        elif catalogue.module_kvar <= self._most_block:
            for low, high in combinations(self._sizes, 2):
                if low in bases and not self._resonant[low:high].any():
                    self._switched.append(bought := self._buy(bases[low] + catalogue.switched_cost[high - low - 1]))
                    self._needs[low].append(bought)
                    self._needs[high].append(bought)
                    for size in range(low, high + 1):
                        self._reach[size].append(bought)

    def _offer_steps(self, catalogue: Modules, bases: dict[int, float]) -> None:
        """A path up through the sizes in use: it starts at the fixed bank, and each arc is an on-off bank."""
        starts = {size: self._buy(price) for size, price in bases.items()}
        self._switched = list(starts.values())
        self._reach.update({size: [start] for size, start in starts.items()})
        leaving = defaultdict(list)
        for low, high in combinations(self._sizes, 2):
            if self._kvar[high - low] <= self._most_block:
                leaving[low].append(arc := self._buy(catalogue.switched_cost[high - low - 1]))
                self._reach[high].append(arc)
        for size in self._sizes:
            self._program.require(total(leaving[size]) <= total(self._reach[size]))
            if size in starts:
                self._program.require(total(leaving[size]) >= starts[size])
        self._needs = self._reach

    def _schedule(self) -> list[dict[int, Variable]]:
        program = self._program
        if not self._switched:
            return [{}] * self._levels
        schedule = [{size: program.integer() for size in self._reach} for _ in range(self._levels)]
        switched = program.integer(priority=1)
        program.require(switched == total(self._switched))
        for on in schedule:
            program.require(total(on.values()) == switched)
        for size, purchases in self._reach.items():
            within_reach = program.named(total(purchases), 0, 1)
            for on in schedule:
                program.require(on[size] <= within_reach)
        for size, purchases in self._needs.items():
            program.require(total(on[size] for on in schedule) >= total(purchases))
        return schedule

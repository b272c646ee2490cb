"""New and installed banks as parts of the exact method's program."""

from itertools import pairwise

from planner.analysis.branch_flow.cones import Solution, Variable
from planner.analysis.branch_flow.level import BranchFlow
from planner.analysis.branch_flow.part import ConePart
from planner.analysis.branch_flow.program import total
from planner.decisions.banks.cone.coarse import CoarseSite, price_floor
from planner.decisions.banks.cone.site import BankSite
from results.records.plan import Bank, Switching
from scenarios.study.study import Study

MANY_SWITCHES = 500  # sizes times sites times levels
MANY_SIZES = 50


class BankCones(ConePart):
    coarse_cause = "it lets banks take any size, since there are so many choices"

    @classmethod
    def stages(cls, study: Study) -> list[bool]:
        """With many switches the coarse model reaches a good bound far sooner.

        With a fine catalogue too, the full model would take a gigabyte and reach none.
        """
        switches = _sizes(study) * len(study.bank_sites) * len(study.levels)
        if switches <= MANY_SWITCHES:
            return [False]
        return [True] if _sizes(study) > MANY_SIZES and switches > 10 * MANY_SWITCHES else [True, False]

    @classmethod
    def size(cls, study: Study) -> str:
        return f"{len(study.bank_sites)} candidate buses with {_sizes(study)} bank sizes"

    def state(self, *, coarse: bool) -> None:
        program, network, section, catalogue = (
            self.program,
            self.study.network,
            self.study.spec.capacitors,
            self.study.catalogue,
        )
        assert section is not None and catalogue is not None
        # All that the evaluation allows, less the substations: a bank there changes no flow in the network.
        buses = [bus for bus in section.allowed(network) if network.node_of(bus) not in network.sources.node]
        floor = price_floor(catalogue) if coarse else None
        self._sites: list[BankSite | CoarseSite] = [
            CoarseSite(program, self.scaling, bus, floor) if floor else BankSite(program, self.scaling, bus)
            for bus in buses
        ]
        for first, second in pairwise(sorted(self._sites, key=lambda site: site.node)):
            if first.node == second.node:  # Fused buses are interchangeable.
                program.require(second.used <= first.used)
        if section.max_sites is not None:
            program.require(total(site.used for site in self._sites) <= section.max_sites)
        self.prices = [site.cost for site in self._sites]

    def inject(self, level: BranchFlow) -> None:
        for site in self._sites:
            level.inject(site.node, q=site.output(level.level, level.w[site.node]))

    def read(self, solution: Solution) -> list[Bank]:
        return [site.read(solution) for site in self._sites if solution[site.used] > 0.5]


class InstalledBankCones(ConePart):
    def state(self, *, coarse: bool) -> None:
        self._steps: list[list[Variable]] = [[] for _ in self.study.switched_shunts]  # [bank][level]

    def set_controls(self, level: BranchFlow) -> None:
        for shunt, chosen in zip(self.study.switched_shunts, self._steps, strict=True):
            steps, switches = self.program.choice(range(shunt.steps + 1))
            # Each part is a unit of admittance, and the multiple of it at each step.
            y = shunt.by_step()
            parts = (
                [(1 + 0j, y.real.tolist()), (1j, y.imag.tolist())] if shunt.table else [(shunt.y_step, list(switches))]
            )
            for unit, multiples in parts:
                if on := [(times, switch) for times, switch in zip(multiples, switches.values(), strict=True) if times]:
                    output = self.program.product(on, None if shunt.constant_power else level.w[shunt.node])
                    level.draw(shunt.node, unit.conjugate() / self.scaling.mva, output)
            chosen.append(steps)

    def read(self, solution: Solution) -> list[Switching]:
        return [
            Switching(name=shunt.name, steps=tuple(round(solution[steps]) for steps in chosen))
            for shunt, chosen in zip(self.study.switched_shunts, self._steps, strict=True)
        ]


def _sizes(study: Study) -> int:
    return len(study.catalogue.sizes_kvar) - 1 if study.catalogue else 0

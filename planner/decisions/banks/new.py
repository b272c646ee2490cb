"""New banks as a kind of decision: where to buy how many kvar, and how many of them are on at each level."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from network.model.devices import Compensator, Device
from planner.decisions.banks import advice
from planner.decisions.banks.control import BankTunable, bank_control, controller_faults, same_sizes
from planner.decisions.banks.display import BankDisplay
from planner.decisions.kind import Assessment, Kind, Moments, Operation, Reached, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.decisions.tunable import Readings, Tunable
from planner.search.block import GeneBlock
from planner.search.candidates import Candidates, Placement
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.controllers import BankController
from results.records.evaluation import Evaluation
from results.records.plan import Bank, Plan
from scenarios.documents.fields import repeated
from scenarios.equipment.catalogue import Modules

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


def _name(bank: Bank) -> str:
    return f"new bank at {bank.bus}"


class NewBanks(Kind):
    key, noun, display = "capacitors", "new banks", BankDisplay

    def counts(self) -> dict[str, int]:
        return {"candidate buses for banks": len(self.study.bank_sites)}

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[Bank]:
        normaliser.faults += repeated(f"{self.key}: bus", (bank.bus for bank in plan.capacitors))
        whole = []
        for number, bank in enumerate(plan.capacitors, start=1):
            given = bank.kvar or ((bank.fixed_kvar,) if bank.fixed_kvar is not None and not bank.switched_kvar else ())
            if controller := normaliser.controller(_name(bank), BankController):
                normaliser.refuse_controller(controller.device, self._controller_faults(bank, controller))
                normaliser.unscheduled += [controller.device] * (not bank.kvar)
                given = bank.kvar or (max(controller.base_kvar, 0),)
            if not given:
                normaliser.faults.append(f"{self.key}[{number}].kvar: missing; give one value for each level")
                continue
            kvar = normaliser.by_level(f"{self.key}[{number}].kvar", given)
            if any(kvar) or controller or bank.fixed_kvar or bank.switched_kvar:
                whole.append(bank.model_copy(update={"kvar": kvar}))
        return whole

    def _controller_faults(self, bank: Bank, controller: BankController) -> list[str]:
        sizes, catalogue = controller.sizes_kvar, self.study.catalogue
        faults = controller_faults(self.study.network, bank.bus, controller)
        if controller.base_kvar < 0:
            faults.append("base_kvar: cannot be negative in a new bank")
        elif isinstance(catalogue, Modules) and not same_sizes(sizes, catalogue.sizes_passed([*sizes, *bank.kvar])):
            passed = ", ".join(f"{kvar:g}" for kvar in catalogue.sizes_passed([*sizes, *bank.kvar]))
            faults.append(f"stages: with base_kvar, they must give the sizes that the bank passes: {passed} kvar")
        return faults

    def assess(self, plan: Plan, origin: str) -> Assessment:
        from planner.decisions.banks.pricing import assess

        controllers = ((bank.bus, plan.controller(_name(bank), BankController)) for bank in plan.capacitors)
        return assess(self.study, plan.capacitors, origin, {bus: own.sizes_kvar for bus, own in controllers if own})

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        banks, positions, constant_power = [], {}, self.study.constant_power_banks
        for bank in plan.capacitors:
            kvar, name, sizes, control = np.array(bank.kvar)[moments.level], _name(bank), self._sizes(plan, bank), None
            if controller := moments.controller(plan, name, BankController):
                control = bank_control(self.study.network, bank.bus, controller, 1j * np.array(sizes))
            if switched := len(sizes) > 1:
                positions[name] = abs(np.array(bank.kvar)[:, None] - sizes).argmin(axis=1)[moments.level]
            # A bank that is off keeps its size, so that an export still shows what was bought.
            step_kva, on = 1j * np.where(kvar > 0, kvar, sizes[-1]), (kvar > 0).astype(np.int64)
            port = self.study.bank_port(bank.bus)
            banks.append(Compensator(name, port, step_kva, on, 1, constant_power, switched, None, control))
        return Operation(banks, positions=positions)

    def _sizes(self, plan: Plan, bank: Bank) -> list[float]:
        """That it passes, from the least."""
        if controller := plan.controller(_name(bank), BankController):
            return controller.sizes_kvar
        if len(sizes := sorted(set(bank.kvar))) == 1 or self.study.catalogue is None:
            return sizes
        from planner.decisions.banks.pricing import sizes_passed

        return sizes_passed(self.study, bank.bus, sizes)

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[Bank]:
        return [
            bank.model_copy(update={"kvar": tuple(own.kva.imag.tolist())})
            if isinstance(own := devices.get(_name(bank)), Compensator)
            else bank
            for bank in plan.capacitors
        ]

    def tunables(self, plan: Plan, readings: Readings) -> list[Tunable]:
        return [
            BankTunable(self.key, _name(bank), self.study.bank_port(bank.bus), sizes, bank.kvar, readings)
            for bank in plan.capacitors
            if len(sizes := self._sizes(plan, bank)) > 1
        ]

    def trimmed(self, plan: Plan, used: Mapping[str, range]) -> Plan:
        """Stages that never close are not bought, and those that never open are fixed if that is cheaper."""
        banks, controllers, catalogue = [], {one.device: one for one in plan.controllers}, self.study.catalogue
        for bank in plan.capacitors:
            if not (controller := plan.controller(name := _name(bank), BankController)) or catalogue is None:
                banks.append(bank)
                continue
            sizes, last = controller.sizes_kvar, used[name][-1]
            first = min((used[name][0], 0), key=lambda low: catalogue.purchase(sizes[low : last + 1]).cost)
            update = {"base_kvar": sizes[first], "stages": controller.stages[first:last]}
            controllers[name] = controller.model_copy(update=update)
            if first == last:
                del controllers[name]
            if sizes[last]:
                banks.append(Bank(bus=bank.bus, kvar=tuple(np.clip(bank.kvar, sizes[first], sizes[last]).tolist())))
        return plan.model_copy(update={self.key: tuple(banks), "controllers": tuple(controllers.values())})

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        return [
            SitePurchase(site.bus, tuple((bank.name, bank.kvar, bank.switched, bank.cost) for bank in site.banks))
            for site in evaluation.capacitors
        ]

    def genes(self, levels: LevelArrays, room_for: Plan) -> GeneBlock:
        from planner.decisions.banks.search.genes import BankGenes

        return BankGenes(levels, least_slots=len(room_for.capacitors))

    def operators(self, context: OperatorContext) -> Operators:
        from planner.decisions.banks.operators import bank_operators

        return bank_operators(context)

    def placement(self, candidates: Candidates, surcharge: float) -> Placement | None:
        from planner.decisions.banks.placement.placer import BankPlacement
        from planner.decisions.banks.search.genes import BankGenes

        return BankPlacement(candidates, surcharge) if candidates.encoding.block(BankGenes).slots else None

    def relax(self, level: "OpfLevel") -> None:
        """None is there yet. The method that sizes them adds their variables."""

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.banks.cone.parts import BankCones

        return BankCones

    def withdrawal(self) -> dict[str, int]:
        return advice.withdrawal(self.study)

    def bounds_reached(self, evaluation: Evaluation) -> list[Reached]:
        return advice.bounds_reached(self.study, evaluation)

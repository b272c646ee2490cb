"""New banks as a kind of decision: where to buy how many kvar, and how many of them are on at each level."""

from typing import TYPE_CHECKING

import numpy as np

from network.model.devices import Compensator, Port
from planner.decisions.banks import advice
from planner.decisions.banks.display import BankDisplay
from planner.decisions.kind import Assessment, Kind, Moments, Operation, Reached, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.search.block import GeneBlock
from planner.search.candidates import Candidates, Placement
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.evaluation import Evaluation
from results.records.plan import Bank, Plan
from scenarios.documents.fields import repeated

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


class NewBanks(Kind):
    key, noun, display = "capacitors", "new banks", BankDisplay

    def counts(self) -> dict[str, int]:
        return {"candidate buses for banks": len(self.study.bank_sites)}

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[Bank]:
        normaliser.faults += repeated(f"{self.key}: bus", (bank.bus for bank in plan.capacitors))
        whole = []
        for number, bank in enumerate(plan.capacitors, start=1):
            fixed_only = (bank.fixed_kvar,) if bank.fixed_kvar is not None and not bank.switched_kvar else ()
            if not (given := bank.kvar or fixed_only):
                normaliser.faults.append(f"{self.key}[{number}].kvar: missing; give one value for each level")
                continue
            kvar = normaliser.by_level(f"{self.key}[{number}].kvar", given)
            if any(kvar) or bank.fixed_kvar or bank.switched_kvar:
                whole.append(bank.model_copy(update={"kvar": kvar}))
        return whole

    def assess(self, plan: Plan, origin: str) -> Assessment:
        from planner.decisions.banks.pricing import assess

        return assess(self.study, plan.capacitors, origin)

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        banks = []
        for bank in plan.capacitors:
            kvar = np.array(bank.kvar)[moments.level]
            # A bank that is off keeps its size, so that an export still shows what was bought.
            step_kva = 1j * np.where(kvar > 0, kvar, max(bank.kvar))
            name, on = f"new bank at {bank.bus}", (kvar > 0).astype(np.int64)
            constant_power, switched = self.study.constant_power_banks, bool(bank.switched_kvar)
            banks.append(Compensator(name, Port(bank.bus), step_kva, on, 1, constant_power, switched))
        return Operation(banks)

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        return [SitePurchase(site.bus, tuple(site.banks)) for site in evaluation.capacitors]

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

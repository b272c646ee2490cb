"""Installed banks as a kind of decision: how many steps of each are on at each level."""

from typing import TYPE_CHECKING

import numpy as np

from network.model.devices import Compensator, Controlled, Port
from planner.decisions.banks import advice
from planner.decisions.banks.display import InstalledBankDisplay
from planner.decisions.banks.search.installed import InstalledBankGenes
from planner.decisions.kind import Assessment, Frozen, Kind, Moments, Operation
from planner.decisions.normalising import Normaliser, Positions
from planner.search.candidates import Candidates
from planner.search.levels import LevelArrays
from results.records.evaluation import SwitchedBank
from results.records.plan import Plan, Switching

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


class InstalledBanks(Kind):
    key, noun, display = InstalledBankGenes.key, "installed banks", InstalledBankDisplay

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.switched_shunts)}

    def controlled(self) -> Controlled:
        return Controlled([shunt.shunt_row for shunt in self.study.switched_shunts if shunt.shunt_row is not None])

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[Switching]:
        known = {shunt.name: Positions(0, shunt.steps, shunt.resting) for shunt in self.study.switched_shunts}
        chosen = normaliser.schedules(self.key, "steps", [(one.name, one.steps) for one in plan.installed_banks], known)
        return [Switching(name=name, steps=steps) for name, steps in chosen.items()]

    def assess(self, plan: Plan, origin: str) -> Assessment:
        banks = [
            SwitchedBank(**dict(own), bus=shunt.bus, kvar=[1e3 * shunt.y_step.imag * on for on in own.steps])
            for shunt, own in zip(self.study.switched_shunts, plan.installed_banks, strict=True)
        ]
        return Assessment(banks)

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        banks = [
            Compensator(
                shunt.name,
                Port(shunt.bus),
                step_kva=np.full(len(moments.level), 1e3 * shunt.y_step),
                steps=np.array(own.steps)[moments.level],
                max_steps=shunt.steps,
                constant_power=shunt.constant_power,
                switched=True,
                shunt_row=shunt.shunt_row,
            )
            for shunt, own in zip(self.study.switched_shunts, plan.installed_banks, strict=True)
        ]
        return Operation(banks)

    def genes(self, levels: LevelArrays, room_for: Plan) -> InstalledBankGenes:
        return InstalledBankGenes(levels)

    def placement(self, candidates: Candidates, surcharge: float) -> None:
        return None

    def relax(self, level: "OpfLevel") -> None:
        grid = level.grid
        for shunt in self.study.switched_shunts:
            steps = level.program.variable(grid.key(f"steps of {shunt.name}"), lower=0, upper=shunt.steps)
            level.compensate(np.array([shunt.node]), steps * shunt.y_step.imag, constant_power=shunt.constant_power)
            grid.inject([shunt.node], p_mw=-steps * shunt.y_step.real * grid.vm[shunt.node] ** 2)

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.banks.cone.parts import InstalledBankCones

        return InstalledBankCones

    def frozen(self) -> list[Frozen]:
        return advice.frozen(self.study)

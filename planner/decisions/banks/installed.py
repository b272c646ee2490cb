"""Installed banks as a kind of decision: how many steps of each are on at each level."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from network.arrays import Complexes
from network.model.devices import Compensator, Controlled, Device
from planner.decisions.banks import advice
from planner.decisions.banks.control import BankTunable, bank_control, controller_faults, same_sizes
from planner.decisions.banks.display import InstalledBankDisplay
from planner.decisions.banks.search.installed import InstalledBankGenes
from planner.decisions.kind import Assessment, Frozen, Kind, Moments, Operation
from planner.decisions.normalising import Normaliser, Positions
from planner.decisions.tunable import Readings, Tunable
from planner.search.candidates import Candidates
from planner.search.levels import LevelArrays
from results.records.controllers import BankController
from results.records.evaluation import SwitchedBank
from results.records.plan import Plan, Switching
from scenarios.equipment.installed import SwitchedShunt

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


def _sizes(shunt: SwitchedShunt) -> Complexes:
    """Its kVA at each step, by rising kvar: a reactor's start with all steps on."""
    kva = shunt.by_step(1e3)
    _, rising = np.unique(kva.imag, return_index=True)
    return kva[rising] if len(rising) > 1 else kva


def _kvar(shunt: SwitchedShunt, own: Switching) -> list[float]:
    """At each level."""
    return shunt.by_step(1e3).imag[list(own.steps)].tolist()


class InstalledBanks(Kind):
    key, noun, display = InstalledBankGenes.key, "installed banks", InstalledBankDisplay

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.switched_shunts)}

    def controlled(self) -> Controlled:
        return Controlled([shunt.shunt_row for shunt in self.study.switched_shunts if shunt.shunt_row is not None])

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[Switching]:
        known = {shunt.name: Positions(0, shunt.steps, shunt.resting) for shunt in self.study.switched_shunts}
        given, controlled = [(one.name, one.steps) for one in plan.installed_banks], []
        for shunt in self.study.switched_shunts:
            if controller := normaliser.controller(shunt.name, BankController):
                faults = controller_faults(self.study.network, shunt.bus, controller)
                if not same_sizes(controller.sizes_kvar, (sizes := _sizes(shunt).imag).tolist()):
                    stages = [f"{kvar:g}" for kvar in np.diff(sizes)]
                    each = stages[0] if len(set(stages)) == 1 else ", ".join(stages)
                    wanted = f"{len(stages)} stages of {each} kvar, and a base_kvar of {sizes[0]:g}"
                    faults.append(f"stages: {shunt.name} has {wanted}")
                normaliser.refuse_controller(shunt.name, faults)
                controlled.append(shunt.name)
        chosen = normaliser.schedules(self.key, "steps", given, known, controlled)
        return [Switching(name=name, steps=steps) for name, steps in chosen.items()]

    def assess(self, plan: Plan, origin: str) -> Assessment:
        banks = [
            SwitchedBank(**dict(own), bus=shunt.bus, kvar=_kvar(shunt, own))
            for shunt, own in zip(self.study.switched_shunts, plan.installed_banks, strict=True)
        ]
        return Assessment(banks)

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        banks = [
            Compensator(
                shunt.name,
                shunt.port,
                step_kva=np.full(len(moments.level), 1e3 * shunt.y_step),
                steps=np.array(own.steps)[moments.level],
                max_steps=shunt.steps,
                constant_power=shunt.constant_power,
                switched=True,
                shunt_row=shunt.shunt_row,
                control=bank_control(self.study.network, shunt.bus, controller, _sizes(shunt))
                if (controller := moments.controller(plan, shunt.name, BankController))
                else None,
                table=shunt.by_step(1e3) if shunt.table else None,
            )
            for shunt, own in zip(self.study.switched_shunts, plan.installed_banks, strict=True)
        ]
        return Operation(banks, positions={bank.name: bank.steps for bank in banks})

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[Switching]:
        return [
            Switching(name=own.name, steps=tuple(bank.steps.tolist()))
            if isinstance(bank := devices.get(own.name), Compensator)
            else own
            for own in plan.installed_banks
        ]

    def tunables(self, plan: Plan, readings: Readings) -> list[Tunable]:
        return [
            BankTunable(
                self.key,
                shunt.name,
                shunt.port,
                _sizes(shunt).imag.tolist(),
                _kvar(shunt, own),
                readings,
            )
            for shunt, own in zip(self.study.switched_shunts, plan.installed_banks, strict=True)
            if np.ptp(shunt.by_step().imag)
        ]

    def genes(self, levels: LevelArrays, room_for: Plan) -> InstalledBankGenes:
        return InstalledBankGenes(levels)

    def placement(self, candidates: Candidates, surcharge: float) -> None:
        return None

    def relax(self, level: "OpfLevel") -> None:
        grid = level.grid
        for shunt in self.study.switched_shunts:
            steps = level.program.variable(grid.key(f"steps of {shunt.name}"), lower=0, upper=shunt.steps)
            first, step = 0j, shunt.y_step
            if shunt.table:  # relaxed to a straight line from its least kvar to its most
                first, last = (_sizes(shunt)[[0, -1]] / 1e3).tolist()
                step = (last - first) / shunt.steps
            mvar, mw = first.imag + steps * step.imag, first.real + steps * step.real
            level.compensate(np.array([shunt.node]), mvar, constant_power=shunt.constant_power)
            grid.inject([shunt.node], p_mw=-mw * grid.vm[shunt.node] ** 2)

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.banks.cone.parts import InstalledBankCones

        return InstalledBankCones

    def frozen(self) -> list[Frozen]:
        return advice.frozen(self.study)
